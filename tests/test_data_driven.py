import numpy as np
import pytest

from evmarkets.errors import InputError
from evmarkets.flex import Fleet, cheapest_schedule, reference_schedule
from evmarkets.models import data_driven as dd
from evmarkets.models.data_driven.inverse import SIGNS, stacked, unstacked
from evmarkets.models.data_driven.reference import worst_in_slot
from evmarkets.solving import solve_complementary


def short_day(seed, slots=6, days=3):
    """Two aggregators, one of whose days starts later, seen so seldom that much stays open."""
    rng = np.random.default_rng(seed)
    aggregators = [
        dd.draw_aggregator(rng.uniform(1, 9, slots), 5, (6, 4), (18, 4), rng, start=start)
        for start in (0, 2)
    ]
    prices = rng.integers(1, 4, (2, slots)) if seed % 3 == 0 else rng.random((2, slots)) + 0.01
    seen = [each.observe(days, rng) for each in aggregators]
    return aggregators, seen, prices / prices.sum(axis=1, keepdims=True), rng


def member(plausible, rng):
    inner, outer = stacked(plausible.inner), stacked(plausible.outer)
    return unstacked(inner + rng.choice([0, 1, rng.random()], inner.shape) * (outer - inner))


def explains(envelope, seen):
    prices, loads = (np.roll(x, -seen.start, axis=1) for x in (seen.prices, seen.loads))
    least = [price @ cheapest_schedule(envelope, price)[0] for price in prices]
    fits = max(envelope.violation(load) for load in loads) < 1e-6
    return fits and np.allclose(least, (prices * loads).sum(axis=1))


@pytest.mark.parametrize("seed", range(20))
def test_propositions_1_and_2(seed):
    aggregators, seen, _, rng = short_day(seed, slots=12, days=1 + seed % 6)
    for truth, observed in zip(aggregators, seen, strict=True):
        plausible = observed.plausible()
        assert (SIGNS * (stacked(truth.pooled) - stacked(plausible.inner)) > -1e-9).all()
        assert explains(observed.estimate(), observed)
        assert all(explains(member(plausible, rng), observed) for _ in range(10))
        assert not np.array_equal(stacked(plausible.inner), stacked(plausible.outer))


def test_pooling_promises_more_than_the_vehicles_can_do():
    aggregators, _, prices, _ = short_day(1, slots=24)
    truth, price = aggregators[0], prices[0]
    assert price @ truth.respond(price) == pytest.approx(
        price @ reference_schedule(truth.pooled, price)[0]
    )
    assert price @ truth.respond(price) < price @ truth.respond(price, by_vehicle=True) - 1e-3
    flat = np.ones(24)
    assert truth.respond(flat) == pytest.approx(truth.respond(flat, by_vehicle=True))


def test_a_stay_over_the_end_of_the_day_charges_on_arrival():
    deck = dd.Aggregator(np.zeros(4), Fleet([6], [18], 9, 1), start=2)
    assert deck.respond(np.ones(4)).tolist() == [0.5, 0, 0, 1]
    assert deck.respond(np.array([1, 9, 9, 2]), by_vehicle=True).tolist() == [1, 0, 0, 0.5]


@pytest.mark.parametrize("seed", [1, 3, 6, 9, 10])
@pytest.mark.parametrize("weight", [0, 1.5])
def test_the_fast_bracket_holds_the_exact_worst_case(seed, weight):
    _, seen, prices, rng = short_day(seed, slots=12, days=6)
    sets = [each.plausible() for each in seen]
    by_slot = np.zeros(12)
    for each, price in zip(sets, prices, strict=True):
        models = [worst_in_slot(each, np.roll(price, -each.start), weight, s) for s in range(12)]
        by_slot += np.roll([solve_complementary(*m, "HIGHS").objective for m in models], each.start)
    exact, fast = (
        dd.exact_worst_case(sets, prices, weight),
        dd.fast_worst_case(sets, prices, weight),
    )
    assert (exact.lower, exact.upper) == pytest.approx((by_slot.max(),) * 2, abs=1e-3)
    assert fast.lower - 1e-3 <= exact.lower <= fast.upper + 1e-3
    assert weight or fast.lower == pytest.approx(fast.upper)

    for _ in range(30):  # no sampled member does worse, by a computation with no KKT in it
        loads = [
            np.roll(
                cheapest_schedule(member(each, rng), np.roll(price, -each.start))[0], each.start
            )
            for each, price in zip(sets, prices, strict=True)
        ]
        assert (
            np.sum(loads, axis=0).max() - weight * 2 * np.sum(prices * loads) <= exact.upper + 1e-3
        )


def test_algorithm_1_never_exceeds_the_worst_case_and_can_miss_it():
    misses = []
    for seed in range(1, 5):
        _, seen, prices, _ = short_day(seed, slots=24, days=5)
        sets = [each.plausible() for each in seen]
        misses.append(dd.exact_worst_case(sets, prices, 0).upper - dd.algorithm_1(sets, prices, 0))
    assert min(misses) > -1e-3
    assert max(misses) > 1


@pytest.mark.parametrize("seed", range(30))
def test_the_swarms_fitness_is_the_upper_end_of_the_bracket(seed):
    _, seen, prices, _ = short_day(seed, slots=24, days=1 + seed % 7)
    sets, weight = [each.plausible(slack_kwh=0.01 * (seed % 2)) for each in seen], seed % 4
    upper = dd.fast_worst_case(sets, prices, weight).upper
    assert dd.worst_case_bound(sets, weight)(prices) == pytest.approx(upper)


@pytest.mark.parametrize("best_so_far", [False, True])
def test_the_swarm_nears_a_known_minimum(best_so_far):
    target, rng = np.array([[0.1, 0.2, 0.3, 0.4]]), np.random.default_rng(0)
    found = dd.hpsom(lambda c: np.abs(c - target).sum(), (1, 4), rng, best_so_far=best_so_far)
    assert found == pytest.approx(target, abs=0.01)
    assert found.sum() == pytest.approx(1)


def test_direct_control_by_hand():
    one = dd.Aggregator(np.array([4.0, 0, 1, 0]), Fleet([0, 6], [18, 12], [24, 6], 3))
    assert dd.direct_control([one]).max() == pytest.approx(4, abs=1e-5)
    assert dd.direct_control([one, one]).sum() == pytest.approx(20, abs=1e-5)


@pytest.fixture(scope="module")
def town():
    rng = np.random.default_rng(0)
    homes = [
        dd.draw_aggregator(np.full(96, 30), n, (7, 2), (19.75, 1.5), rng) for n in (30, 40, 50)
    ]
    return homes, [each.observe(50, rng) for each in homes]


def test_an_ordered_tariff_cuts_the_true_peak_and_keeps_the_revenue(town):
    aggregators, seen = town
    prices = dd.ordered_tariff(seen, np.random.default_rng(0), moves=20_000)
    flat = np.array([each.respond(np.ones(96)) for each in aggregators])
    loads = np.array(
        [a.respond(p, by_vehicle=True) for a, p in zip(aggregators, prices, strict=True)]
    )
    assert prices.sum(axis=1) == pytest.approx(1)
    assert np.ptp(prices, axis=1).max() * 96 <= 0.02 + 1e-9
    assert (
        dd.direct_control(aggregators).max()
        < loads.sum(axis=0).max()
        < 0.85 * flat.sum(axis=0).max()
    )
    assert np.sum(prices * loads) > 0.99 * flat.sum() / 96


def test_a_tariff_keeps_to_its_levels_blocks_and_sharing(town):
    options = {"levels": 3, "spread": 0.2, "block": 8, "shared": True, "moves": 500}
    prices = dd.ordered_tariff(town[1], np.random.default_rng(0), **options)
    assert (prices == prices[0]).all()
    assert (prices.reshape(3, 12, 8) == prices[:, ::8, None]).all()
    assert np.diff(np.unique(prices)).min() * 96 >= 0.1 - 1e-9
    with pytest.raises(InputError, match="block must divide"):
        dd.ordered_tariff(town[1], np.random.default_rng(0), block=7)


@pytest.mark.parametrize("seed", range(5))
def test_direct_control_by_flows_is_the_linear_programs(monkeypatch, seed):
    aggregators = short_day(seed, slots=12)[0]
    solved = dd.direct_control(aggregators)
    monkeypatch.setattr("evmarkets.models.data_driven.aggregators.MOST_FOR_A_SOLVER", 0)
    load = dd.direct_control(aggregators)
    assert (load.max(), load.sum()) == pytest.approx((solved.max(), solved.sum()), rel=1e-6)
