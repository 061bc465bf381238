import itertools
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evmarkets.errors import InputError
from evmarkets.flex import (
    Envelope,
    Fleet,
    ImpossibleEnvelopeError,
    Stays,
    Travel,
    cheapest_schedule,
    commuter_fleet,
    reference_schedule,
    replanned_schedule,
    uncontrolled_schedule,
)
from evmarkets.flex.envelope import battery_envelope

TRAVEL = Travel((16.84, 3.26), (9.25, 3.10), (3.20, 0.96), 0.3)


@st.composite
def priced_envelopes(draw, most_slots=10, whole=False):
    """Bounds around a known schedule, with idle slots, V2G, ties, zero and negative prices."""
    shape = draw(st.integers(1, 3)), draw(st.integers(1, most_slots))
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    coarse = whole or draw(st.booleans())

    def numbers(low, high):
        return rng.integers(low, high + 1, shape) * 1.0 if coarse else rng.uniform(low, high, shape)

    def margin():
        return np.where(rng.random(shape) < 0.2, np.inf, numbers(0, 3))

    present = rng.random(shape) < draw(st.sampled_from([0.0, 0.5, 0.8, 1.0]))
    v2g = draw(st.booleans())
    known = numbers(-1 if v2g else 0, 1) * present
    power_min = np.maximum(known - numbers(0, 1) * present, -np.inf if v2g else 0)
    hours = 1.0 if whole else draw(st.sampled_from([0.25, 1.0]))
    energy = hours * known.cumsum(axis=1)
    power_max = known + numbers(0, 1) * present
    envelope = Envelope(power_min, power_max, energy - margin(), energy + margin(), hours)
    price = numbers(-2, 3)
    return envelope, price, price - numbers(0, 2) * draw(st.booleans())


def cost(schedule, price, discharge_price):
    return (np.where(schedule > 0, price, discharge_price) * schedule).sum(axis=-1)


@given(priced_envelopes())
def test_kernel_matches_the_linear_program(case):
    envelope, *prices = case
    fast = cheapest_schedule(envelope, *prices)
    assert envelope.violation(fast) < 1e-9
    reference = reference_schedule(envelope, *prices)
    assert cost(fast, *prices) == pytest.approx(cost(reference, *prices), abs=1e-6)


@given(priced_envelopes(most_slots=5, whole=True))
def test_kernel_matches_brute_force(case):
    envelope, price, discharge_price = case
    fast = cost(cheapest_schedule(envelope, price, discharge_price), price, discharge_price)
    for unit in range(envelope.shape[0]):
        steps = map(np.arange, envelope.power_min[unit], envelope.power_max[unit] + 1)
        plans = np.array(list(itertools.product(*steps)))
        energy = plans.cumsum(axis=1)
        fits = (energy >= envelope.energy_min[unit]) & (energy <= envelope.energy_max[unit])
        assert fast[unit] == cost(plans[fits.all(axis=1)], price[unit], discharge_price[unit]).min()


@given(priced_envelopes())
def test_replanning_on_true_prices_is_optimal_and_on_false_ones_feasible(case):
    envelope, price, discharge_price = case
    prices = price[0], discharge_price[0]
    best = cost(cheapest_schedule(envelope, *prices), *prices)
    assert cost(replanned_schedule(envelope, *prices), *prices) == pytest.approx(best, abs=1e-9)
    nonsense = np.random.default_rng(0).normal(size=(envelope.shape[1],) * 2)
    assert envelope.violation(replanned_schedule(envelope, nonsense)) < 1e-9


def test_replanning_acts_on_each_slots_own_outlook():
    envelope = Fleet([0], [3], 1, 1).envelope(3)
    outlook = [[2, 1, 3], [0, 5, 4], [0, 0, 9]]  # each time the next slot looks cheaper
    assert replanned_schedule(envelope, outlook).tolist() == [[0, 0, 1]]


def test_ties_charge_early_and_a_free_slot_adds_nothing():
    envelope = Envelope(0, 2, [0, 0, 0, 3], 8)
    assert cheapest_schedule(envelope, [5, 5, 5, 5]).tolist() == [[2, 1, 0, 0]]
    assert cheapest_schedule(envelope, [0, 0, 0, 0]).tolist() == [[2, 1, 0, 0]]
    assert cheapest_schedule(envelope, [1, -1, -1, 0]).tolist() == [[0, 2, 2, 0]]


def test_v2g_by_hand():
    fleet = Fleet([0], [4], 2, 3, discharge_kw=3, spare_kwh=1)
    price = np.array([50, 10, 90, 20])
    assert cheapest_schedule(fleet.envelope(4), price).tolist() == [[-1, 3, -3, 3]]
    assert cheapest_schedule(fleet.envelope(4), price, price - 85).tolist() == [[0, 2, 0, 0]]
    assert uncontrolled_schedule(fleet.envelope(4)).tolist() == [[2, 0, 0, 0]]


def test_part_of_a_slot_counts_pro_rata():
    envelope = Fleet([0.25], [1.1], 3, 4).envelope(3, slot_hours=0.5)
    assert envelope.power_max[0] == pytest.approx([2, 4, 0.8])
    assert uncontrolled_schedule(envelope)[0] == pytest.approx([2, 4, 0])


def test_empty_windows_and_empty_fleets_draw_nothing():
    assert not cheapest_schedule(Fleet([2], [2], 0, 7).envelope(4), [-1, -1, -1, -1]).any()
    assert cheapest_schedule(Fleet([], [], [], []).envelope(4), np.ones(4)).shape == (0, 4)


def test_an_impossible_envelope_is_named_with_its_shortfall():
    with pytest.raises(ImpossibleEnvelopeError, match=r"unit 1 .* slot 2 .*shortfall of 4") as info:
        Fleet([0, 1], [4, 3], [5, 10], 3).envelope(4)
    error = pickle.loads(pickle.dumps(info.value))
    assert (error.unit, error.slot, error.shortfall) == (1, 2, 4)
    with pytest.raises(ImpossibleEnvelopeError, match=r"depot has no schedule.*shortfall of 0\.5"):
        Envelope([[3, 3]], 4, 0, 1, slot_hours=0.25, names=("depot",))
    with pytest.raises(ImpossibleEnvelopeError, match="power in slot 1"):
        Envelope([0, 2], [1, 1], 0, 9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Envelope(0, [1, np.nan], 0, 1), r"power_max\[1\] is nan"),
        (lambda: Envelope(0, [1, 1], [0, 0, 0], 1), "differ in shape"),
        (lambda: Envelope(0, 1, 0, 1, slot_hours=0), "slot_hours"),
        (lambda: Envelope(0, "fast", 0, 1), "power_max must be"),
        (lambda: Fleet([3], [2], 1, 1), "vehicle 0 departs before"),
        (lambda: Fleet([0, 0], [2, 2], [1, -1], 1), "vehicle 1 has a negative energy_kwh"),
        (lambda: Fleet([0], [9], 1, 1).envelope(4), "vehicle 0 stays past hour 4"),
        (lambda: cheapest_schedule(Envelope(0, [1, 1], 0, 1), [1, 2, 3]), "price has shape"),
        (lambda: cheapest_schedule(Envelope(0, [1, 1], 0, 1), [1, np.inf]), r"price\[1\] is inf"),
        (lambda: cheapest_schedule(Envelope(0, [1, 1], 0, 1), [1, 1], [2, 0]), "must not exceed"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_commuters_follow_the_travel_statistics():
    fleet = commuter_fleet(TRAVEL, 20_000, np.random.default_rng(0), max_kw=1.8, usable_kwh=19.2)
    assert np.median(fleet.arrival) + 12 == 17
    assert np.median(fleet.departure) - 12 == 9
    assert np.median(fleet.energy_kwh) == pytest.approx(0.3 * np.exp(3.2), rel=0.03)
    assert fleet.energy_kwh.max() == 19.2
    assert uncontrolled_schedule(fleet.envelope(24)).sum(axis=1) == pytest.approx(fleet.energy_kwh)


@pytest.mark.parametrize(
    ("night", "hours"), [([0, 1], 14), ([0, 1, 2], 15), ([0, 1, 1, 2], 16)], ids=str
)
def test_commuters_keep_clock_time_when_the_clocks_change(night, hours):
    punctual = Travel((17, 0), (8, 0), (3, 0), 0.3)
    clock = np.array([*range(12, 24), *night, *range(3, 12)])
    rng = np.random.default_rng(0)
    fleet = commuter_fleet(punctual, 1, rng, max_kw=2, usable_kwh=20, clock=clock)
    assert fleet.departure - fleet.arrival == hours


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([2, 0, 2 + 1e-5], None),
        ([-1.1, 2, 2], "in slot 0, van draws -1.1, below its least power of -1"),
        ([2, 2.1, 0], "in slot 1, van draws 2.1, above its most power of 2"),
        ([2, 0, 1.9999], "in slot 2, van has drawn 1.99995 in all, and needs at least 2"),
        ([2, 2, 2], "in slot 2, van has drawn 3 in all, and can take at most 2.5"),
        (2, r"has shape \(2,\)"),
    ],
)
def test_a_checked_schedule_names_its_first_breach(plan, message):
    envelope = Envelope([[0], [-1]], [[0], [2]], [[0] * 3, [-9, -9, 2]], 2.5, 0.5, ("bus", "van"))
    plans = [np.zeros_like(plan).tolist(), plan]
    if message is None:
        assert envelope.checked(plans).tolist() == plans
    else:
        with pytest.raises(InputError, match=message):
            envelope.checked(plans)


def test_a_power_that_would_swallow_the_energy_is_refused():
    assert cheapest_schedule(Envelope(0, [1e9, 1e9], 0, 10), [-1, -2]).tolist() == [[0, 10]]
    assert cheapest_schedule(Envelope(0, 1e30, -np.inf, np.inf), -1).tolist() == [[1e30]]
    for least, most in [(0, 1e30), (-1e30, 1)]:
        with pytest.raises(InputError, match="too large beside the bounds on energy"):
            Envelope(least, most, 0, 10)


def test_a_commuter_may_give_back_only_what_the_drive_left():
    punctual, rng = Travel((17, 0), (8, 0), (np.log(20), 0), 0.3), np.random.default_rng(0)
    for v2g, back, spare in [(True, 2, 14), (False, 0, 0)]:
        car = commuter_fleet(punctual, 1, rng, max_kw=2, usable_kwh=20, v2g=v2g)
        assert [*car.energy_kwh, *car.discharge_kw, *car.spare_kwh] == pytest.approx(
            [6, back, spare]
        )


def test_a_pooled_battery_draws_its_losses_too():
    levels = {"net_arrivals": np.array([[0, -4]]), "min_level": np.array([[0, 5]]), "max_level": 9}
    envelope = battery_envelope("lot", SimpleNamespace(initial=np.ones(1), **levels), (0, 9), 0.8)
    assert (envelope.energy_min.tolist(), envelope.energy_max.tolist()) == (
        [[-1.25, 10]],
        [[10, 15]],
    )


def test_an_energy_bound_after_the_last_power_still_binds():
    assert cheapest_schedule(Envelope(0, [5, 0, 0], 0, [9, 9, 2]), -1).tolist() == [[2, 0, 0]]
    assert cheapest_schedule(Envelope(0, [5, 0, 0], [0, 0, 2], 9), 1).tolist() == [[2, 0, 0]]


def test_violation_and_shortfall_are_in_the_units_of_the_bounds():
    envelope = Envelope(-1, [2, 2], [-0.4, 0], 1.5, slot_hours=0.5)
    plans = [[0.5, 0.5], [2.5, 0], [2, -1.25], [-1, 1], [2, 2]]
    assert [envelope.violation(plan) for plan in plans] == pytest.approx([0, 0.5, 0.25, 0.1, 0.5])
    with pytest.raises(ImpossibleEnvelopeError, match=r"shortfall of 0\.5$"):
        Envelope(3, 1, 0, 9, slot_hours=0.25)
    assert Fleet([0], [1], 1, 1).envelope(1).shape == (1, 1)


def test_recorded_stays_at_the_edges_of_a_day():
    fleet = Stays([22, 22, 23.9, 5], [4.4, 3.6, 0.05, 0], [9, 9, 9, 0]).fleet(0.5)
    assert np.c_[fleet.arrival, fleet.departure].tolist() == [[0, 2], [22, 24], [23, 24], [5, 6]]
    assert fleet.energy_kwh.tolist() == [1, 1, 0.5, 0]
    share = Stays([23, 7], [1.5, 0], [3, 5]).hourly_share
    assert share[[23, 0]] == pytest.approx([2 / 3, 1 / 3])
    assert len(Stays([1], [1], [1]).sample(1, np.random.default_rng(0))) == 1
    with pytest.raises(InputError, match="no stay has both"):
        Stays([1, 2], [0, 3], [4, 0])
