"""The study's findings, and every claim of the paper that it judges."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats
from evmarkets.market import Spikes
from evmarkets.report import Interval, Study, mean_interval, resampled
from evmarkets.report.intervals import Estimate
from evmarkets.studies.two_layer.days import Day, World
from evmarkets.studies.two_layer.ledger import Effect, Ledger, saving

FINDINGS = {
    "response_gain": saving("as printed", "node 2", "node 3"),
    "flat_gain": saving("as printed", "node 3"),
    "high_gain": saving("as printed", "high"),
    "true_flat_gain": saving("true KKT", "node 3"),
    "true_high_gain": saving("true KKT", "high"),
    "true_over_one_plan": saving("true KKT", "node 3", against="day-ahead plan"),
}


@dataclass(frozen=True, eq=False)
class Results:
    table_1: pd.DataFrame
    methods: pd.DataFrame  # from `agreement`
    telling: pd.DataFrame  # from `telling_draws`, a row for each draw of the cars
    ad_hoc: pd.DataFrame  # from `ad_hoc_costs`
    spikes: Spikes
    world: World
    drawn: Sequence[dict[int, Day]]
    ledger: Ledger


def find(study: Study, ledger: Ledger) -> None:
    for name, effect in FINDINGS.items():
        study.find(name, ledger.by_reading(effect))


def judge(study: Study, results: Results) -> None:
    _table_1(study, results)
    _spikes(study, results.spikes)
    _top_layer(study, results)
    _table_2(study, results)
    _table_3(study, results.ledger)


def _table_1(study: Study, results: Results) -> None:
    table = results.table_1
    deviation = table.consumption - table.da_quantity
    break_even = (
        table.da_price * table.da_quantity + table.rt_price * deviation
    ) / table.consumption
    study.judge("neutral_prices", (break_even - table.price).abs().max())
    study.judge("table1_total", table.price @ table.consumption)
    study.judge("tou_loss", study.paper("tou_base_revenue"))
    bounds = [results.spikes.quantile(table.da_price, level)[2] for level in (0.1, 0.9)]
    study.judge("bounds_middle", np.mean(bounds))

    objective, regret, _, alike, telling = (column for _, column in results.methods.items())
    same_optimum = np.isclose(
        objective["printed MILP"], objective["operator's dispatch"], rtol=1e-5
    )
    cause_holds = bool(same_optimum) and regret["true KKT MILP"] <= 1
    study.judge("regret", regret["printed MILP"], null=regret["ad hoc"], cause_holds=cause_holds)
    study.judge("idle_hours", alike["printed MILP"], null=alike["ad hoc"])
    study.judge("hour_12", results.telling["as printed"], null=telling["ad hoc"])


def _spikes(study: Study, spikes: Spikes) -> None:
    """Figure 6 has one sample of 30 for each box, so we draw many such samples."""
    rng = np.random.default_rng([study.parameters.seed, 4])
    boxes = {"median_rare": (0.1, 0.25), "median_frequent": (0.9, 0.25), "median_tall": (0.9, 5)}
    for name, (chance, location) in boxes.items():
        model = Spikes(np.array([chance]), cauchy=(location, spikes.cauchy[1]))
        study.judge(name, np.median(model.draw(np.full((1000, 30), 100), rng), axis=1) / 100)


def _top_layer(study: Study, results: Results) -> None:
    world, drawn = results.world, results.drawn
    ours = np.array([[world.position(n, day[n].node.da_quantity) for n in day] for day in drawn])
    expected = np.array([world.position(n, world.demand.mean[n - 1]) for n in world.history])
    for name, chance in {"position_calm": 0, "position_spiky": 0.25}.items():
        hours = results.spikes.probability == chance
        days = _single_days(ours[..., hours].mean(axis=(1, 2)))
        study.judge(name, days, null=expected[:, hours].mean())
    study.judge("da_price", [day[2].node.da_price.mean() for day in drawn])
    study.judge("flat_price", [day[3].node.da_price.mean() for day in drawn])
    study.judge("fixed_energy", drawn[0][2].node.fixed_load.sum())


def _table_2(study: Study, results: Results) -> None:
    ledger, days = results.ledger, results.ledger.under()
    study.judge("ev_energy", days["ev", "node 2", "as printed"])
    study.judge("cost_30", ledger.interval(lambda x: x["payment", "node 2", "as printed, Γ = 0.3"]))
    study.judge("ad_hoc_day", {n: results.ad_hoc[x.ties] for n, x in study.readings.items()})
    for node in (2, 3):
        study.judge(f"saving_{node}", ledger.by_reading(_gap(f"node {node}", "ad hoc")))
    cheaper = ledger.by_reading(lambda x: (_gap("node 2", "ad hoc")(x) > 0).astype(float))
    study.judge("always_cheaper", {n: Interval(*np.clip(x, 0, 1)) for n, x in cheaper.items()})


def _table_3(study: Study, ledger: Ledger) -> None:
    def days_by_reading(effect: Effect) -> dict[str, Estimate]:
        return {name: _single_days(effect(ledger.under(name))) for name in ledger.readings}

    days = ledger.under()
    study.judge("dynamic_cost", days["payment", "node 3", "as printed"])
    study.judge("dynamic_revenue", days["imbalance", "node 3", "as printed"].abs().round(2))
    revenue = days_by_reading(lambda x: x["imbalance", "node 3", "flat_base"])
    study.judge("flat_base_revenue", revenue)
    for name in ("flat_gain", "high_gain"):
        study.judge(name, days_by_reading(FINDINGS[name]))
    for tariff in ("tou", "cpp"):
        study.judge(f"{tariff}_gap", days_by_reading(_gap("node 3", f"{tariff}_base")))

    def falling_steps(reading: str) -> Interval:
        costs = ledger.under(reading)["procurement"]["node 3"]
        ranked = costs[["flat_base", "tou_base", "cpp_base", "as printed"]]
        return resampled(ranked, [ranked.index], lambda x: (x.diff(axis=1) < -1).sum(axis=1))

    study.judge("order", {name: falling_steps(name) for name in ledger.readings})


def _single_days(values: Floats | pd.Series) -> Estimate:
    """Under 40 days cannot span 95% of all days, so they give Student's prediction interval."""
    if not 1 < len(values) < 40:
        return values
    mean, _, high = mean_interval(values)
    half = (high - mean) * np.sqrt(len(values) + 1)
    return Interval(mean, mean - half, mean + half)


def _gap(case: str, dearer: str) -> Effect:
    return lambda x: x["procurement", case, dearer] - x["procurement", case, "as printed"]
