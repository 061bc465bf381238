"""Public calls with spoiled arguments: each must give a right result, or an InputError.

test_spoiled_calls.py runs this as a script, with numba's bounds checks on. It prints each fault.
"""

import sys
import warnings
from copy import copy
from dataclasses import fields, replace

import numpy as np
import pandas as pd
from pytest import approx, raises

from evmarkets import comparison, flex, market
from evmarkets.errors import InputError
from evmarkets.models import data_driven as dd
from evmarkets.models import option_contract, peak_pricing, retailer, two_layer
from evmarkets.models.charging import plan_charging
from evmarkets.readers import PublicData
from peak_instances import awkward

CALLS = {}
ODD = [np.nan, np.inf, -np.inf, -1, 0, 0.5, 2.0, 1e308]


def call(**good):
    return lambda check: CALLS.setdefault(check.__name__, (check, good))


def spoiled(value, rng):
    """Other values in one place, and other shapes."""
    array = np.asarray(value, dtype=float)
    for odd in ODD:
        changed = array.copy()
        changed.flat[rng.integers(array.size)] = odd
        yield changed if array.ndim else odd
    yield from ([], [[1, 2], [3]], "text", [value, value])
    if array.ndim:
        yield from (array[..., 1:], array[1:], np.concatenate([array, array], -1), array.T)
        yield from (array.flat[0], array.astype(int), array.astype("f4"), array[..., ::-1])


def rng():
    return np.random.default_rng(0)


def fits(envelope, plans):
    assert plans.shape == envelope.shape
    assert np.isfinite(plans).all()  # or the next line's InputError would pass for a refusal
    assert envelope.violation(plans) < 1e-4


def is_a_tariff(prices, shape):
    assert prices.shape == shape
    assert prices.min() > 0
    assert prices.sum(axis=1) == approx(1)


PRICE = np.array([3.0, -1, 2, 4])
BOUNDS = {"low": -np.ones((2, 4)), "high": np.full((2, 4), 2.0), "least": [-1, -1, 0, 3]}


@call(**BOUNDS, most=[4, 4, 4, 4], hours=1, price=PRICE, back=PRICE - 1)
def cheapest(low, high, least, most, hours, price, back):
    envelope = flex.Envelope(low, high, least, most, hours)
    plans = flex.cheapest_schedule(envelope, price, back)
    fits(envelope, plans)
    if plans.size:
        best = flex.reference_schedule(envelope, price, back)
        costs = [np.maximum(x * price, x * back).sum() for x in (plans, best)]
        assert costs[0] == approx(costs[1], abs=1e-6)


@call(outlook=np.tile(PRICE, (4, 1)), back=np.tile(PRICE - 1, (4, 1)))
def replanned(outlook, back):
    envelope = flex.Envelope(*BOUNDS.values(), 4)
    fits(envelope, flex.replanned_schedule(envelope, outlook, back))


@call(come=[0, 1.5], go=[3, 4], kwh=[2, 3], kw=[2, 2], back=1, spare=1, slots=4, hours=1)
def fleet(come, go, kwh, kw, back, spare, slots, hours):
    cars = flex.Fleet(come, go, kwh, kw, back, spare)
    plans = flex.uncontrolled_schedule(cars.envelope(slots, hours))
    assert hours * plans.sum(axis=1) == approx(cars.energy_kwh)


@call(come=(17, 1), go=(8, 1), miles=(3, 1), use=0.3, cars=3, kw=2, kwh=20, clock=np.arange(12, 36))
def commuters(come, go, miles, use, cars, kw, kwh, clock):
    travel = flex.Travel(come, go, miles, use)
    drawn = flex.commuter_fleet(travel, cars, rng(), max_kw=kw, usable_kwh=kwh, clock=clock)
    assert np.isfinite([*come, *go, *miles]).all()
    assert len(drawn) == cars
    assert (drawn.energy_kwh <= np.minimum(kwh, kw * (drawn.departure - drawn.arrival))).all()


@call(come=[17, 3], hours=[9, 4], kwh=[5, 6], count=3, kw=2, start=12, step=1)
def stays(come, hours, kwh, count, kw, start, step):
    drawn = flex.Stays(come, hours, kwh).sample(count, rng()).fleet(kw, start, step)
    assert len(drawn) == count
    assert ((drawn.arrival < drawn.departure) & (drawn.departure <= 24)).all()


@call(kwh=[5, 6], kw=[3, 3], price=PRICE, site_kw=4)
def charging(kwh, kw, price, site_kw):
    hours = pd.date_range("2030", periods=5, freq="h", tz="UTC")
    try:
        cars = {"session": ["a", "b"], "arrival": hours[0], "departure": hours[4]}
        records = pd.DataFrame(cars | {"energy_kwh": kwh, "max_kw": kw})
        prices = pd.DataFrame({"start": hours[:4], "end": hours[1:], "price": price})
    except ValueError:
        return  # pandas makes no such table
    plan = plan_charging(records, prices, site_kw)
    possible = np.minimum(records.energy_kwh, 4 * records.max_kw).sum()
    assert plan.energy_kwh == approx(min(possible, 4 * site_kw))
    assert np.isfinite(plan.cost)


@call(points=rng().random((6, 3)), count=2, weights=np.full(6, 1 / 6), norm=2)
def reduction(points, count, weights, norm):
    kept = market.reduce_scenarios(points, count, weights, norm=norm)
    rows = np.reshape(points, (len(points), -1))
    apart = np.linalg.norm(rows[:, None] - rows[kept.indices], norm, axis=2).min(axis=1)
    assert kept.distance == approx(np.sum(weights * apart), abs=1e-6)


YEAR = retailer.Year(PublicData().prices("pjm", 2018)[: 24 * 20])
HOMES = retailer.Customers(flex.Travel((17, 1), (8, 1), (3, 0.5), 0.3), 1, users=3)
DAY = YEAR.day(0, HOMES)


@call(plans=DAY.uncontrolled)
def policy(plans):
    policies = {"mine": lambda day: plans, "bound": retailer.perfect_foresight}
    mine, bound = retailer.simulate(YEAR, HOMES, policies, [0]).saving
    assert np.shape(plans) == (3, 24)
    assert np.sum(plans, axis=1) == approx(DAY.fleet.energy_kwh, abs=1e-4)
    assert mine <= bound


@call(
    weight=0.5, window=3, unit=1000, sweeps=2, homes=np.ones(24), error=np.zeros(24), sigma=[1] * 24
)
def algorithm_1(weight, window, unit, sweeps, homes, error, sigma):
    rules = retailer.Rules(tracking_weight=weight, window=window, unit_kwh=unit, sweeps=sweeps)
    day = replace(DAY, household=homes, bid_error=error, deviation=sigma)
    fits(day.envelope, retailer.algorithm_1(day, rules))


@call(plans=DAY.uncontrolled, imbalance=np.ones(24), now=3, direction=1)
def negotiation(plans, imbalance, now, direction):
    users = retailer.Negotiation(DAY)
    users.plans, users.imbalance = copy(plans), copy(imbalance)
    users.alter(now, direction)
    fits(DAY.envelope, users.plans)
    assert np.isfinite(users.imbalance).all()


@call(users=3, kwh=24, kw=2, reserve=0.2, number=0, efficiency=0.9, wear=5, forecast=DAY.forecast)
def replanning(users, kwh, kw, reserve, number, efficiency, wear, forecast):
    homes = retailer.Customers(HOMES.travel, 1, users, kwh, kw, reserve)
    day = replace(YEAR.day(number, homes), forecast=forecast)
    plans = retailer.replanning(day, retailer.Losses(efficiency, wear))
    fits(day.envelope, plans)


@call(plans=DAY.uncontrolled, load=DAY.uncontrolled.sum(axis=0), gain=1)
def mechanism(plans, load, gain):
    mine = {"plans": comparison.steered(lambda day: plans)}
    mine["load"] = lambda day: comparison.Response(load, drivers_gain=gain)
    assert np.isfinite(comparison.accounts(DAY, mine, 30).to_numpy(dtype=float)).all()
    assert [np.sum(plans), np.sum(load)] == approx([DAY.fleet.energy_kwh.sum()] * 2, abs=1e-4)


@call(limit=9, outlook=np.ones((24, 24)), forecast=DAY.forecast, usual=[1, 2, 3])
def limited_replanning(limit, outlook, forecast, usual):
    given = {field.name: getattr(DAY, field.name) for field in fields(DAY)} | {"forecast": forecast}
    told = {"losses": retailer.Losses(), "history": YEAR.history, "last_price": np.ones(24)}
    others = flex.Fleet([0, 0, 0], 9, usual, 2)
    day = comparison.Day(**given, **told, limit_kw=limit, usual_fleet=others)
    for expected in (outlook, None):
        fits(day.envelope, comparison.limited_replanning(day, expected))


TRUTH = dd.draw_aggregator(np.arange(1.0, 7), 4, (6, 4), (18, 4), rng())
SEEN = TRUTH.observe(3, rng())
SET = SEEN.plausible()
LOOSE = SET.outer.power_min, SET.outer.power_max, SET.outer.energy_min, SET.outer.energy_max


@call(low=LOOSE[0], high=LOOSE[1], most=LOOSE[3], hours=4, start=1, price=SEEN.prices[:1], weight=2)
def worst_case(low, high, most, hours, start, price, weight):
    sets = [dd.Plausible(SET.inner, flex.Envelope(low, high, LOOSE[2], most, hours), start)]
    bracket = dd.fast_worst_case(sets, price, weight)
    assert dd.worst_case_bound(sets, weight)(price) == approx(bracket.upper)
    assert bracket.lower <= bracket.upper + 1e-9
    own = np.roll(np.broadcast_to(price, (1, 6))[0], -int(start))
    load = flex.reference_schedule(SET.inner, own)[0]  # one member of the set
    assert load.max() - weight * 4 * own @ load <= bracket.upper + 1e-6


@call()
def unlike_aggregators():
    longer = dd.Observations(*np.ones((2, 3, 8)))
    for seen in ([], [SEEN, longer], [longer, SEEN]):
        for make in (dd.ordered_tariff, dd.robust_tariff):
            with raises(InputError, match="aggregator"):
                make(seen, rng(), moves=5)
        with raises(InputError, match="aggregator"):
            dd.fast_worst_case([each.plausible() for each in seen], 1, 0)
    for inner, outer in [(SET.inner, longer.estimate()), (longer.estimate(), SET.outer)]:
        with raises(InputError, match="on the same slots"):
            dd.Plausible(inner, outer)


@call(prices=SEEN.prices, loads=SEEN.loads, start=2, spread=0.1, levels=4, block=2, moves=9)
def ordered(prices, loads, start, spread, levels, block, moves):
    seen = [SEEN, dd.Observations(prices, loads, start)]
    options = {"spread": spread, "levels": levels, "block": block, "moves": moves}
    is_a_tariff(dd.ordered_tariff(seen, rng(), **options), (2, 6))


@call(prices=SEEN.prices, loads=SEEN.loads, start=2, spread=0.1, impatience=0.01, moves=9)
def robust(prices, loads, start, spread, impatience, moves):
    seen = [SEEN, dd.Observations(prices, loads, start)]
    options = {"spread": spread, "impatience": impatience, "moves": moves}
    is_a_tariff(dd.robust_tariff(seen, rng(), **options), (2, 6))


@call(homes=np.ones(6), start=1, price=SEEN.prices[0])
def aggregator(homes, start, price):
    load = dd.Aggregator(homes, TRUTH.fleet, start).respond(price, by_vehicle=True)
    assert np.sum(load - homes) * 24 / len(load) == approx(TRUTH.fleet.energy_kwh.sum())


@call(value=1, shape=(2, 3), particles=3, iterations=2, mutation=0.2)
def swarm(value, shape, particles, iterations, mutation):
    sizes = {"particles": particles, "iterations": iterations, "mutation": mutation}
    is_a_tariff(dd.hpsom(lambda prices: value, shape, rng(), **sizes), tuple(shape))
    assert not np.isnan(value)


@call(value=1, low=0, high=3)
def golden_section(value, low, high):
    found = option_contract.golden_section(lambda x: value, low, high)
    assert min(low, high) <= found <= max(low, high)
    assert not np.isnan(value)


LOTS = two_layer.Lots(1, 0, np.full((1, 2), 5), 0, [0, 6], 6)
NODE = two_layer.Node([12, 12], [40, 50], [45, 45], 30, 60, 10, LOTS)


@call(plans=[[5, 1]], price=40, share=0.3)
def hourly_method(plans, price, share):
    def method(hour):
        answer = two_layer.price_by_cells(hour)
        return replace(answer, plans=plans, price=price) if len(hour.da_price) == 2 else answer

    day = two_layer.roll(NODE, method, budget_share=share)
    assert day.ev.sum() == approx(6)
    assert np.isfinite(day.payment).all()
    assert np.sum(plans) == approx(6)


@call(
    first=0, last=2, bother=2, kwh=3, kw=2, cap=[90] * 3, kappa=200, rival=[95] * 3, other=[1, 0, 0]
)
def tariff_search(first, last, bother, kwh, kw, cap, kappa, rival, other):
    jobs = [peak_pricing.Preemptive(first, last, bother, kwh, kw)]
    jobs.append(peak_pricing.Preemptive(0, 1, 3, 1, 1))
    instance = peak_pricing.Instance(jobs, cap, kappa, rival, other)
    best = peak_pricing.strong_mip(instance, "HIGHS").objective
    assert peak_pricing.search(instance).objective == approx(best, abs=1e-3)


@call(nodes=200, rounds=1)
def search_limits(nodes, rounds):
    instance = peak_pricing.random_instance(rng(), 1000, customers=3, slack=1.5)
    found = peak_pricing.search(instance, node_limit=nodes, stitch_rounds=rounds)
    assert peak_pricing.base_case(instance).objective <= found.objective <= found.bound


@call()
def every_search_kernel():
    for seed in range(200):
        assert peak_pricing.search(awkward(seed)).gap < 1e-5
    for customers in (10, 51):  # annealing and a deep tree, and then too many for a tree
        instance = peak_pricing.random_instance(rng(), 1000, customers=customers, slack=1)
        assert peak_pricing.search(instance, node_limit=200).gap < 1


def faults(names):
    warnings.simplefilter("error", RuntimeWarning)
    for name in names:
        check, good = CALLS[name]
        check(**good)
        for argument, value in good.items():
            for bad in spoiled(value, np.random.default_rng(len(argument))):
                try:
                    check(**good | {argument: bad})
                except InputError:
                    pass
                except Exception as error:
                    shown = " ".join(repr(bad).split())[:60]
                    yield f"{name} with {argument}={shown}: {error!r:.150}"


if __name__ == "__main__":
    for fault in faults(sys.argv[1:] or CALLS):
        print(fault, flush=True)
    print(f"{len(CALLS)} calls tried")
