from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from evmarkets.market import Multinormal
from evmarkets.models import option_contract as oc
from evmarkets.report.manifest import load_readings
from evmarkets.studies.option_contract import policies, stated
from evmarkets.studies.option_contract.experiments import Results
from evmarkets.studies.option_contract.setting import Setting, as_read, calibrate, price_facts
from test_option_contract import PLAIN, PRICES, SUMMER, fleet

READINGS = load_readings("option_contract")


def under(name, observed=PRICES[:16]):
    reading = SimpleNamespace(**READINGS["main"].settings | READINGS[name].settings)
    swing = replace(PLAIN, slot_max=250)
    return as_read(Setting(reading, fleet(), None, PLAIN, swing, observed, PRICES, 0, "HIGHS"))


def test_one_valuation_gives_what_a_valuation_at_each_strike_does():
    facts = stated.plain_facts(oc.Parties(fleet(), PRICES), PLAIN, 15)
    for row, days in zip(facts.itertuples(), np.split(PRICES, 2), strict=True):
        sample = oc.Parties(fleet(), days)
        value = stated.curves(sample, PLAIN)["value"]
        assert row.surplus == pytest.approx(sample.outcome(replace(PLAIN, strike=0)).surplus)
        assert row.turning_point == pytest.approx(value.idxmin().mean())
        at_zero = sample.outcome(replace(PLAIN, strike=row.zero_strike))
        assert at_zero.option_value(0.8) == pytest.approx(0, abs=1e-6)


def test_the_fine_grid_finds_the_guarded_searchs_product():
    sample = oc.Parties(fleet(), PRICES)
    best = sample.outcome(replace(PLAIN, strike=oc.best_strike(sample, PLAIN, 0.5, 5)))
    on_grid = stated.nash_products(sample, PLAIN)[1].max()
    assert on_grid == pytest.approx(best.nash_product(0.5, 5), rel=1e-3)


def test_the_turning_point_is_the_same_for_every_power_if_prices_hardly_vary():
    days = np.full((30, 24), 25.0)
    days[:, 16] = np.linspace(70.1, 74.9, 30)
    facts = stated.plain_facts(oc.Parties(fleet(), days), PLAIN, 30).iloc[0]
    assert (facts.same_turning_point, facts.turning_point) == (1, 70)


@pytest.mark.parametrize(("shift", "spread", "same"), [(0, 1.2, 1), (0.6, 1.2, 1), (0, 20, 0)])
def test_a_common_turning_point_does_not_turn_on_where_the_strikes_fall(shift, spread, same):
    days = np.full((600, 24), 25.0)
    days[:, 16] = np.random.default_rng(0).normal(71.5 + shift, spread, 600)
    facts = stated.plain_facts(oc.Parties(fleet(), days), PLAIN, 30)
    assert facts.same_turning_point.mean() == pytest.approx(same, abs=0.1)


@pytest.mark.parametrize(("reading", "owners_pay"), [("main", 96), ("one_payer", 0.48)])
def test_the_sign_of_the_fleets_cost_turns_on_who_pays(reading, owners_pay):
    parties = oc.Parties(under(reading).vehicles, np.full((1, 24), 40.0))
    alone = parties.outcome(replace(PLAIN, strike=50)).fleet_without
    assert alone == pytest.approx(1.2 * 40 - owners_pay)


@pytest.mark.parametrize(("reading", "largest"), [("main", 1440), ("fast_chargers", 1800)])
def test_chargers_or_batteries_limit_the_quantity(reading, largest):
    assert stated.largest_quantity(under(reading).vehicles, PLAIN) == largest


def test_refits_give_the_interval_that_sixteen_days_allow():
    setting = under("main")
    means = pd.Series([setting.model(refit).mean[16] for refit in range(600)])
    mean, low, high = Results.interval(means)
    assert mean == pytest.approx(PRICES[:16, 16].mean())
    runs = np.mean([np.roll(PRICES[:16, 16], -day) for day in range(4)], axis=0)
    assert (high - low) / 2 == pytest.approx(1.96 * runs.std() / np.sqrt(4), rel=0.15)


@pytest.mark.parametrize(("efficiency", "wear"), [(1, 0), (0.95, 10), (0.95, 30)])
def test_the_baselines_have_their_known_values(efficiency, wear):
    """Energy costs $40 but for two hours at N(60, 20²), so each value is a normal integral."""
    dear = np.isin(np.arange(24), [15, 16])
    model = Multinormal(40 + 20.0 * dear, np.diag(400.0 * dear))
    training, fresh = (model.draw(20_000, np.random.default_rng(seed)) for seed in (1, 2))
    cost = 40 / efficiency**2 + wear

    def above(level):
        return stats.norm(60, 20).expect(lambda price: price - level, lb=level)

    # No car leaves with spare energy or recharges, so a call's cost is all that counts.
    vehicles = fleet(overcharge_fee=0.08 - 0.04 / efficiency, last=16)
    planner = oc.Planner(vehicles, efficiency, wear)
    ready = policies(planner, replace(PLAIN, window=(15, 16)), training)
    found = {name: each.outcome(fresh).surplus if each else 0 for name, each in ready.items()}
    best = above(cost) + above(cost + above(cost))
    assert found["fixed plan"] == pytest.approx(max(60 - cost, 0), abs=0.7)
    assert found["one hour"] == pytest.approx(above(cost), abs=0.7)
    assert [found["threshold"], found["ours"]] == pytest.approx([best, best], abs=0.7)


def test_a_quantity_that_losses_put_out_of_reach_is_no_contract():
    planner = oc.Planner(under("fast_chargers").vehicles, 0.9)
    days = SUMMER.draw(50, np.random.default_rng(1))
    assert not any(policies(planner, replace(PLAIN, quantity=1800), days).values())


def test_a_fit_to_targets_that_conflict_keeps_its_prices_plausible():
    targets = {"surplus": 52.651, "zero_strike": 36, "range": 50}
    setting = calibrate(under("main"), SUMMER, targets)
    assert setting.model().mean.min() == pytest.approx(SUMMER.mean.min())
    found = price_facts(setting.parties(900), PLAIN)
    assert {name: found[name] for name in targets} == pytest.approx(targets, rel=0.15)


def test_an_interval_from_few_refits_still_holds_its_estimate():
    assert Results.interval(pd.Series([1.0, 2, 2, 2])) == (1, 1, 2)
