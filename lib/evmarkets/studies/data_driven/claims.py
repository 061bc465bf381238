"""The study's findings and metrics, and the verdict on each of the paper's claims."""

import math
from dataclasses import dataclass

import pandas as pd

from evmarkets.report import Study, mean_interval
from evmarkets.studies.data_driven import paper, trials

FOR_A_RANGE = 8  # with fewer runs, a single run of the paper's would often lie outside ours


@dataclass(frozen=True)
class Results:
    known: pd.DataFrame  # `paper.knowledge`, a column for each aggregator
    runs: pd.DataFrame  # `paper.replicated`
    evaluations: pd.DataFrame  # `paper.evaluation`, a row for each tariff
    tried: pd.DataFrame  # `trials.replicated`


def judge(study: Study, results: Results) -> None:
    _find(study, results.runs, results.tried)
    _measure(study, results.runs, results.tried)
    _judge_table_1(study, results.runs)
    _judge_text(study)
    study.judge("proposition_1", results.known.loc["days that the estimate explains"].mean())
    study.judge("proposition_2", results.known.loc["days that the loosest bounds explain"].mean())
    timed = results.evaluations
    settled = timed[timed.settled]  # a run that we stopped too early says nothing
    study.judge(
        "algorithm_1",
        (settled.short_at_least <= paper.SHORT_KW).mean() if len(settled) else None,
        null=math.nan,  # an algorithm has no counterpart that does nothing
        cause_holds=bool((timed.uncapped >= timed.known - paper.SHORT_KW).all()),
        tariffs=len(settled),
        most=timed.short_at_most.max(),
        share=(timed.short_at_most / timed.value.abs()).max(),
    )
    study.judge("seconds_mean")


def _by_reading(runs: pd.DataFrame, scheme: str, column: str) -> dict[str, pd.Series]:
    return {name: runs.loc[name, scheme][column] for name in runs.index.unique("reading")}


def _find(study: Study, runs: pd.DataFrame, tried: pd.DataFrame) -> None:
    study.find("swarm_cut", _by_reading(runs, "swarm", "cut"))
    study.find("swarm_revenue_lost", _by_reading(runs, "swarm", "loss"))
    gains = {}
    for name in study.readings_for("ordered_gain"):
        model = "by vehicle" if study.readings[name].by_vehicle else "pooled"
        cuts = _as_in_the_paper(tried, name, model, "cut")
        gains[name] = cuts.ordered - cuts.turns
    study.find("ordered_gain", gains)
    worst = trials.worst_cuts(tried)
    for finding, values in {
        "ordered_worst_cut": worst.ordered,
        "robust_cut": worst.robust,
        "robust_gain": worst.robust - worst["turns and fixed load"],
    }.items():
        study.find(finding, {name: values.loc[name] for name in study.readings_for(finding)})


def _as_in_the_paper(tried: pd.DataFrame, reading: str, model: str, column: str) -> pd.DataFrame:
    """A row for each replicate and a column for each tariff: one fleet, and early ties."""
    rows = tried[(tried.reading == reading) & (tried.model == model) & (tried.fleet == "one")]
    return rows[rows.drivers == "early ties"].pivot_table(column, "replicate", "tariff")


def _measure(study: Study, runs: pd.DataFrame, tried: pd.DataFrame) -> None:
    swarm, flat = (runs.loc[study.parameters.reading, scheme] for scheme in ("swarm", "flat"))
    reading = paper.chosen(study, "ordered_gain")
    cut = mean_interval(_as_in_the_paper(tried, reading, "by vehicle", "cut").ordered / 100)
    study.measure(
        swarm_peak_cut=swarm.cut.mean() / 100,
        swarm_median_peak_cut=swarm.cut.median() / 100,
        swarm_revenue_kept=1 - swarm.loss.mean() / 100,
        swarm_peak_cut_by_vehicle=(1 - swarm.peak_by_vehicle / flat.peak).mean(),
        pooling_error=swarm.pooling_error.median(),
        peak_cut=cut.mean,
        revenue_kept=_as_in_the_paper(tried, reading, "by vehicle", "revenue").ordered.mean() / 100,
        peak_cut_if_pooled=_as_in_the_paper(tried, reading, "pooled", "cut").ordered.mean() / 100,
    )
    if math.isfinite(cut.low):
        study.measure(peak_cut_low=cut.low, peak_cut_high=cut.high)


def _judge_table_1(study: Study, runs: pd.DataFrame) -> None:
    own = runs.loc[study.parameters.reading]
    study.judge("cost_flat", _by_reading(runs, "flat", "cost"))
    study.judge("peak_flat", _by_reading(runs, "flat", "peak"))
    study.judge("tou_peak_rise", {n: -x for n, x in _by_reading(runs, "tou", "cut").items()})
    study.judge("tou_revenue", _by_reading(runs, "tou", "loss"))
    for claim, column in {"tou_peak_hour": "peak_hour", "tou_hours": "hours_to_fill"}.items():
        study.judge(claim, _by_reading(runs, "tou", column), null=own.loc["flat"][column].mean())
    enough = study.parameters.replicates >= FOR_A_RANGE
    for claim, column, null in [
        ("peak_cut", "cut", 0.0),
        ("swarm_revenue", "loss", 0.0),
        ("correlation", "against_price", own.loc["random"].against_price.mean()),
    ]:
        study.judge(claim, _by_reading(runs, "swarm", column) if enough else None, null=null)


def _judge_text(study: Study) -> None:
    for claim, scheme, sign in [
        ("peak_cut_arithmetic", "peak_swarm", -1),
        ("tou_rise_arithmetic", "peak_tou", 1),
    ]:
        peak = study.paper(scheme)
        by_the_table = sign * 100 * (peak / study.paper("peak_flat") - 1)
        study.judge(claim, by_the_table, flat_peak=peak / (1 + sign * study.paper(claim) / 100))
