"""The study's findings, and the verdict on each of the paper's claims."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evmarkets.models import retailer
from evmarkets.report import Interval, Study
from evmarkets.studies.retailer import checks
from evmarkets.studies.retailer.runs import AWARE, FORESIGHT, ONE_PLAN, Runs

FINDINGS = {
    "imbalance_cut": Runs.imbalance_cut,
    "shaping_saving": lambda runs: runs.saving(runs.shaping),
    "yearly_saving": lambda runs: runs.saving(runs.algorithm),
    "foresight_share": lambda runs: runs.share("replanning"),
    "replanning_gain": lambda runs: runs.saving("replanning", ONE_PLAN),
    "replanning_gain_after_wear": lambda runs: runs.saving(
        "replanning" + AWARE, ONE_PLAN + AWARE, "saving_after_wear"
    ),
}


@dataclass(frozen=True)
class Results:
    by_reading: dict[str, Runs]  # the year under each reading
    chosen: Runs  # the year under this run's reading
    papers_prices: pd.Series | None  # PJM's day-ahead prices of 2014
    still_changing: float  # users, at the end of P1
    share_of_cut: float  # with λ = 0


def judge(study: Study, results: Results) -> None:
    for name, measure in FINDINGS.items():
        study.find(name, {r: measure(results.by_reading[r]) for r in study.readings_for(name)})
    for name in ("real_time_mean", "spike_hour", "spike_length", "seconds"):
        study.judge(name)
    study.judge("equilibrium", results.still_changing)
    study.judge("most_flexibility", results.share_of_cut)
    _equations(study, results.chosen)
    _papers_prices(study, results)
    _spike_days(study, results)
    _year(study, results)


def largest_ratio(study: Study) -> float:
    """The most that (7) and (24) allow for real over ideal cost, at the paper's mean prices."""
    spread = 1 + study.paper("real_time_mean") / study.paper("day_ahead_mean")
    return 1 + retailer.Customers.purchase_error * spread


def _equations(study: Study, runs: Runs) -> None:
    """With the paper's own settings, whatever this run's are."""
    day = runs.setting.day(0)
    corrected = checks.by_hand(day, retailer.CORRECTED)
    for name, value in checks.by_hand(day, retailer.PRINTED).items():
        study.judge(name, value, corrected=corrected[name])


def _papers_prices(study: Study, results: Results) -> None:
    price = results.papers_prices
    if price is None:
        for name in ("day_ahead_mean", "table1_homes_ideal", "vehicles_add"):
            study.judge(name, None)
        return
    study.judge("day_ahead_mean", checks.table_mean(price), plain=price.mean())
    costs = {
        name: checks.ideal_costs(price, results.by_reading[name].setting)["9 March"]
        for name in study.readings
        if name in ("main", "survey_sizes")
    }
    study.judge("table1_homes_ideal", {name: each.homes for name, each in costs.items()})
    study.judge("vehicles_add", {name: 100 * x.vehicles / x.homes for name, x in costs.items()})


def _spike_days(study: Study, results: Results) -> None:
    costs: dict[str, pd.DataFrame] = {}
    moves: dict[str, pd.DataFrame] = {}
    for name, runs in results.by_reading.items():
        if study.readings[name].spikes_only:  # its spike days are the main reading's
            costs[name], moves[name] = costs["main"], moves["main"]
            continue
        setting = replace(runs.setting, days=runs.setting.spike_days)
        policies = setting.papers_policies(setting.version)
        costs[name] = Runs(study, setting, policies, study.parameters.replicates).costs()
        moves[name] = checks.sweep_moves(setting, setting.version)
    study.judge("real_cost_rise", {name: x.real / x.homes_real for name, x in costs.items()})
    study.judge("p1_cut", {name: 100 * (1 - x.p1 / x.real) for name, x in costs.items()})
    study.judge("p2_cut", {name: 100 * (1 - x.p2 / x.p1) for name, x in costs.items()})
    for claim, problem in [("shaping_settles", "P1"), ("altering_settles", "P2")]:
        pairs = {name: table.loc[problem].tolist() for name, table in moves.items()}
        ratios = {name: second / first if first else 0.0 for name, (first, second) in pairs.items()}
        first, second = pairs[study.parameters.reading]
        study.judge(claim, ratios, first=first, second=second)


def _year(study: Study, results: Results) -> None:
    by_reading, most = results.by_reading, largest_ratio(study)
    sigmas = {name: x.setting.year.history.hourly_deviation() for name, x in by_reading.items()}
    study.judge("deviation", {n: (x.real_time > x.day_ahead).sum() for n, x in sigmas.items()})
    savings = {name: runs.saving(runs.algorithm) for name, runs in by_reading.items()}
    study.judge("saves", {name: _sign(each) for name, each in savings.items()})
    study.judge("yearly_saving", savings, foresight=results.chosen.saving(FORESIGHT).mean)
    for case in ("homes_", ""):
        ratios = {name: runs.real_over_ideal(case) for name, runs in by_reading.items()}
        study.judge(f"{case}real_over_ideal", ratios, most=most)


def _sign(saving: Interval) -> Interval:
    """0 unless the whole interval lies on one side of 0."""
    low, high = np.sign([saving.low, saving.high]).tolist()
    return Interval(low, low, high) if low == high else Interval(0.0, -1.0, 1.0)
