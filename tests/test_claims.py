"""Verdicts and intervals, on numbers that can be judged by eye."""

import math

import numpy as np
import pandas as pd
import pytest

from evmarkets.errors import InputError
from evmarkets.report import Interval, by_sign, mean_interval, resampled
from evmarkets.report.claims import Measured, Printed, judge
from evmarkets.report.intervals import as_interval


def printed(**changes):
    entry = {"item": "t", "quantity": "cost", "paper": 100, "basis": "stand_ins", "tolerance": 2}
    return Printed(**entry | changes)


DAYS = np.linspace(60, 110, 101)


@pytest.mark.parametrize(
    ("changes", "ours", "verdict"),
    [
        ({}, 102, "consistent"),
        ({}, 102.1, "differs"),
        ({}, None, "unchecked"),
        ({"rule": "in_range", "null": 70}, Interval(90, 70, 110), "uninformative"),
        ({"rule": "in_range", "null": 110}, Interval(90, 70, 110), "uninformative"),
        ({"basis": "same_inputs"}, 98, "reproduced"),
        ({"basis": "same_inputs"}, 97, "differs"),
        ({"basis": "fitted"}, 100, "calibrated"),
        ({"basis": "fitted"}, 50, "differs"),
        ({"basis": "arithmetic"}, 100, "reproduced"),
        ({"basis": "arithmetic"}, 50, "misprint"),
        ({"basis": "unpublished"}, 100, "unchecked"),
        ({"basis": "by_construction"}, 100, "uninformative"),
        ({"rule": "relative", "tolerance": 0.25, "paper": -100}, -76, "consistent"),
        ({"rule": "relative", "tolerance": 0.25, "paper": -100}, 100, "differs"),
        ({"rule": "at_least"}, 900, "consistent"),
        ({"rule": "at_least"}, 97, "differs"),
        ({"rule": "at_most"}, 0, "consistent"),
        ({"rule": "at_most"}, 103, "differs"),
        ({"null": 97.9}, 100, "consistent"),
        ({"null": 98}, 100, "uninformative"),
        ({"null": 98, "basis": "same_inputs"}, 100, "uninformative"),
        ({"null": 100}, 50, "differs"),
        ({"null": 500, "rule": "at_least"}, 900, "uninformative"),
        ({}, Interval(90, 80, 98), "unchecked"),
        ({}, Interval(90, 80, 97.9), "differs"),
        ({"rule": "at_most"}, Interval(110, 101, 120), "unchecked"),
        ({"rule": "in_range", "null": 0}, DAYS, "consistent"),
        ({"rule": "in_range", "null": 70}, DAYS, "uninformative"),
        ({"rule": "in_range", "null": 0}, DAYS - 11, "differs"),
        ({"rule": "in_range"}, [80], "unchecked"),
    ],
)
def test_verdicts_follow_the_rule(changes, ours, verdict):
    assert judge(printed(**changes), Measured(ours)).verdict == verdict


@pytest.mark.parametrize(
    ("other", "verdict"), [(101, "unchecked"), (Interval(95, 90, 99), "unchecked"), (80, "differs")]
)
def test_a_claim_differs_only_under_every_reading(other, verdict):
    claim = judge(printed(), Measured(50, others={"late": other, "early": 60}))
    assert (claim.verdict, claim.ours, "late" in claim.why) == (verdict, 50, verdict != "differs")


def test_a_range_that_agrees_is_not_quoted_by_its_mean():
    ranged, plain = (
        judge(printed(rule=rule), Measured(DAYS - 50, others={"late": other})).why
        for rule, other in [("in_range", DAYS), ("absolute", 101)]
    )
    assert "agrees under late." in ranged
    assert "agrees under late (101)." in plain


def test_a_cause_is_stated_only_if_its_experiment_bears_it_out():
    entry = printed(cause="It is {x}.", evidence="trial")
    tested, refuted = (judge(entry, Measured(5, cause_holds=c, facts={"x": 1})) for c in (1, 0))
    assert (tested.why, tested.evidence) == ("It is 1. Rule: within 2 of the paper's.", "trial")
    assert (refuted.why[:21], refuted.evidence) == ("The cause is unknown.", "")
    assert judge(entry, Measured(100)).evidence == ""


def test_replicates_give_a_student_interval():
    claim = judge(printed(), Measured([1, 2, 3]))
    assert (claim.ours, claim.low, claim.high) == pytest.approx((2, -0.4841, 4.4841), abs=1e-4)
    assert math.isnan(judge(printed(), Measured(5)).low)
    assert math.isnan(as_interval([1, math.nan]).mean)
    with pytest.raises(InputError, match="nan"):
        mean_interval([1, math.nan])


def test_resampling_weeks_sees_what_the_draws_do_not():
    weekly = np.random.default_rng(0).normal(10, 3, 200)
    week, draw = (x.ravel() for x in np.mgrid[:200, :3])
    rows = pd.DataFrame({"saved": weekly[week], "bound": 20.0})
    both = resampled(rows, [week, draw], lambda mean: mean.saved / mean.bound)
    assert both == pytest.approx(mean_interval(weekly / 20), abs=0.002)
    assert resampled(rows, [draw], lambda mean: mean.saved)[1:] == pytest.approx(
        [weekly.mean()] * 2
    )
    assert math.isnan(resampled(rows, [0 * week], lambda mean: mean.saved).low)


def test_a_word_follows_its_value():
    words = [by_sign(x, "more", "less", "as much", within=0.5) for x in (1, 0.4, -0.5, -1)]
    assert words == ["more", "as much", "as much", "less"]


def test_without_a_tolerance_only_the_same_number_agrees():
    exact = Printed(item="t", quantity="cost", paper=100, basis="same_inputs")
    assert [exact.agrees(100 + miss) for miss in (0, 1e-6, -1e-6)] == [True, False, False]


def test_two_replicates_have_an_interval():
    assert mean_interval([1, 3]) == pytest.approx((2, -10.706, 14.706), abs=1e-3)
