"""The findings of this study, and a verdict on each claim of the slides."""

from dataclasses import dataclass

import pandas as pd

from evmarkets.report import Study
from evmarkets.studies.bilevel import three_node
from evmarkets.studies.bilevel.ontario import Ontario
from evmarkets.studies.bilevel.tariffs import KAPPAS, MARKETS, WIDTHS, by_instance


@dataclass(frozen=True, eq=False)
class Results:
    runs: dict[str, pd.DataFrame]  # of `tariffs.experiment`
    ontario: Ontario
    daily_effects: pd.DataFrame
    exchange_rates: pd.Series


def judge(study: Study, results: Results) -> None:
    _peak_pricing(study, results.runs)
    _three_nodes(study)
    _ontario(study, results)


def _peak_pricing(study: Study, runs: dict[str, pd.DataFrame]) -> None:
    for market in MARKETS:
        for width in WIDTHS:
            case, names = f"{market}_{width}", study.readings_for(f"saving_{market}_{width}")
            saving = {n: 100 - by_instance(runs[n], "total", market, width) for n in names}
            bother = {n: by_instance(runs[n], "inconvenience", market, width) for n in names}
            study.find(f"saving_{case}", {n: x.mean(axis=1) for n, x in saving.items()})
            for kappa in KAPPAS:
                study.judge(f"saving_{case}_{kappa}", {n: x[kappa] for n, x in saving.items()})
            study.judge(f"bother_rise_{case}", {n: x[1000] - x[200] for n, x in bother.items()})
            if market == "monopoly":
                study.judge(f"inconvenience_{case}_200", {n: x[200] for n, x in bother.items()})
            study.judge(f"seconds_{case}")


def _three_nodes(study: Study) -> None:
    table = three_node.printed_table(study)
    f1, f2 = (three_node.Accounts.of(table, objective) for objective in ("f1", "f2"))
    study.judge("f1", f1.most_profit, sales=f1.sales, bought=f1.bought)
    study.judge("f1_sign", f1.sales + f1.purchases)
    study.judge("f2", f2.at_nodal_prices)
    study.judge("welfare_f1", f1.market_cost)
    study.judge("welfare_f2", f2.market_cost)
    study.judge("f1_balance", f1.imbalance)
    study.judge("f2_balance", f2.imbalance, reversed=f2.imbalance_reversed)
    study.judge("flows", (f1.flow_ratio + f2.flow_ratio) / 2)


def _ontario(study: Study, results: Results) -> None:
    gains = results.daily_effects["fleet gains"].dropna().groupby("reading")
    study.find("strategic_gain", dict(list(gains)))

    annual, daily = (study.stored_table(name) for name in ("annual_demand", "daily_demand"))
    yearly = {"annual": annual.total.sum(), "daily": 365 * daily.total.sum() / 1e6}
    study.judge("annual_months", (annual.total / annual["mean"]).sum())
    study.judge("annual_unit", daily.total.sum() / 1e6, **yearly)
    toronto = results.ontario.nodes.index("Toronto")
    study.judge("daily_totals", results.ontario.mean_trips[toronto].sum())

    printed = study.stored_table("transfers")
    rate = (printed.g2v + printed.v2g) / printed.demand
    study.judge("exchange_formula", (rate - printed.rate).abs().max())
    study.judge("transfer_balance", (printed.g2v - printed.v2g - printed.demand).abs().max())
    study.judge("rate_toronto", results.exchange_rates["Toronto"])
