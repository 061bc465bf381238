"""The paper's claims, each judged under every reading that bears on it."""

from dataclasses import replace

from evmarkets.models.option_contract import schedule_loads
from evmarkets.report import Study, dollars
from evmarkets.report.intervals import Estimate, usual_range
from evmarkets.studies.option_contract.experiments import Results
from evmarkets.studies.option_contract.stated import buyer_share

# Prices that were fitted to a number are no evidence for it.
FITTED = {
    "surplus": {"figure_3"},
    "zero_strike": {"figure_2", "figure_3"},
    "turning_point": {"figure_2"},
    "zero_from": {"figure_2"},
    "flat_until": {"figure_3"},
    "no_exercise_from": {"figure_3"},
}


def judge(study: Study, results: Results) -> None:
    def stated(claim: str, fact: str) -> dict[str, Estimate]:
        return {
            name: results.interval(refits[fact])
            for name, refits in results.stated.items()
            if name not in FITTED.get(claim, ())
        }

    costs = {name: dollars(x.fleet_alone[0], 2) for name, x in results.stated.items()}
    for claim in results.stated["main"]:
        study.judge(claim, stated(claim, claim), all_pay=costs["main"], one_pays=costs["one_payer"])
    study.judge("zero_from", stated("zero_from", "no_exercise_from"))

    samples = results.samples
    for claim in ("rises_with_quantity", "falls_with_quantity", "plain_earns_more"):
        study.judge(claim, {name: x[claim] for name, x in samples.items()})
    nulls = {"same_product": samples[study.parameters.reading].same_product_null.mean()}
    for claim in ("swing_turning_point", "linear_profit", "same_product"):
        ranges = {name: usual_range(x[claim]) for name, x in samples.items()}
        study.judge(claim, ranges, null=nulls.get(claim))

    setting = results.setting
    first, free = setting.parties(study.parameters.samples), replace(setting.plain, strike=0)
    study.judge("buyer_share", buyer_share(first.outcome(free), 0.8))
    day, too_much = first.prices[0], replace(free, quantity=setting.loads.most_in(range(24)) + 1)
    taken = schedule_loads(setting.loads, day, too_much, setting.solver).delivery
    study.judge("too_large", float(day @ taken) / 1e3)
