"""A market-year of 1,000 homes: beside one linear program an hour, and beside acnportal."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
import pandas as pd
from scipy import optimize, sparse

from benchmarks.timing import Comparison, best_of
from evmarkets.arrays import Floats
from evmarkets.comparison import Response, policies
from evmarkets.comparison.accounts import settle
from evmarkets.comparison.setting import Day, Homes, Market, Testbed
from evmarkets.flex import Fleet, uncontrolled_schedule
from evmarkets.locations import DATA
from evmarkets.models.retailer import Losses
from evmarkets.readers import PublicData

SAMPLE = 12  # days, one a month
VOLTS = 240


def stand_in(users: int = 1000) -> Testbed:
    data = PublicData()
    months = pd.read_csv(DATA / "comparison/household_kw_by_month.csv", index_col="month")
    homes = Homes(data.home_stays(), months.to_numpy(), users)
    return Testbed(Market(data.prices("pjm", 2017, 2018), 2018), homes, Losses(0.95, 30))


def limited_year(testbed: Testbed) -> list[float]:
    """Each day's saving, with the drawing of its cars and the accounts."""
    days = map(testbed.day, range(len(testbed.market)))
    return [_saving(day, policies.limited_replanning(day)) for day in days]


def run() -> Iterator[Comparison]:
    testbed = stand_in()
    numbers = testbed.market.spread_days(SAMPLE)
    days, ours = [testbed.day(n) for n in numbers], best_of(3, lambda: limited_year(testbed))
    theirs = best_of(1, lambda: [_saving(day, _one_program_an_hour(day)) for day in days])
    np.testing.assert_allclose(sum(ours.value[n] for n in numbers), sum(theirs.value), rtol=0.03)
    yield Comparison(
        "`comparison`: a year of limited replanning, 1,000 homes",
        f"one SciPy HiGHS LP an hour, scaled from {SAMPLE} days",
        theirs.seconds / SAMPLE * len(testbed.market),
        ours.seconds,
        100,
    )


def beside_acnportal() -> Iterator[Comparison]:
    testbed = stand_in()
    days = [testbed.day(number) for number in testbed.market.spread_days(SAMPLE)]

    def load(day: Day) -> Floats:
        return uncontrolled_schedule(Fleet(**vars(day.fleet)).envelope(len(day.prices))).sum(axis=0)

    ours = best_of(10, lambda: [load(day) for day in days])
    theirs = best_of(2, lambda: [_acnportal(day) for day in days])
    np.testing.assert_allclose(np.hstack(ours.value), np.hstack(theirs.value), atol=1e-3)
    work = f"`comparison`: {SAMPLE} days of charging on arrival, 1,000 homes"
    yield Comparison(work, "acnportal's simulator", theirs.seconds, ours.seconds)


def _saving(day: Day, plans: Floats) -> float:
    return settle(day, Response.of(plans), day.losses)["saving"]


def _one_program_an_hour(day: Day) -> Floats:
    """Charge, discharge and level for each plugged-in car's remaining hours, and each excess."""
    cars, slots = day.envelope, len(day.prices)
    plans, room = np.zeros(cars.shape), policies.headroom(day) - policies.kept_free(day)
    buy, sell = day.losses.battery_prices(day.outlook)
    for now in range(slots):
        parked = cars.power_max > 0
        car, slot = np.nonzero(parked & parked[:, [now]] & (np.arange(slots) >= now))
        size, first = len(car), slot == now
        same, in_slot = sparse.eye_array(size), sparse.csr_array(np.eye(slots)[:, slot])
        gain = same - sparse.diags_array(1.0 * ~first[1:], offsets=-1)
        lower = np.r_[np.zeros(2 * size), cars.energy_min[car, slot], np.zeros(slots)]
        upper = cars.power_max[car, slot], -cars.power_min[car, slot], cars.energy_max[car, slot]
        answer = optimize.linprog(
            np.r_[buy[now, slot], -sell[now, slot], np.zeros(size), np.full(slots, 1e5)],
            sparse.hstack([in_slot, -in_slot, 0 * in_slot, -sparse.eye_array(slots)]),
            room[now],
            sparse.hstack([-same, same, gain, sparse.csr_array((size, slots))]),
            first * plans.sum(axis=1)[car],
            np.c_[lower, np.r_[*upper, np.full(slots, np.inf)]],
        )
        plans[car[first], now] = (answer.x[:size] - answer.x[size : 2 * size])[first]
    return plans


def _acnportal(day: Day) -> Floats:
    """kW in each hour, with a station for each car that plugs in."""
    from acnportal import acnsim, algorithms  # it needs an older setuptools than ours

    cars, network, events = day.fleet, acnsim.ChargingNetwork(), acnsim.EventQueue()
    for car in np.flatnonzero(cars.energy_kwh):
        name, need, power = str(car), cars.energy_kwh[car], cars.max_kw[car]
        network.register_evse(acnsim.EVSE(name, max_rate=1e3 * power / VOLTS), VOLTS, 0)
        come, go = int(cars.arrival[car]), int(cars.departure[car])
        vehicle = acnsim.EV(come, go, need, name, name, acnsim.Battery(need, 0, power))
        events.add_event(acnsim.PluginEvent(come, vehicle))
    network.add_constraint(acnsim.Current(network.station_ids), 1e9)  # it needs one
    start, policy = datetime(2018, 1, 1), algorithms.UncontrolledCharging()
    simulator = acnsim.Simulator(network, policy, events, start, period=60, verbose=False)
    simulator.run()
    return np.r_[acnsim.aggregate_power(simulator), np.zeros(25)][: len(day.prices)]
