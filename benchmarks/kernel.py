"""The cheapest-schedule kernel against one parametrised CVXPY problem, solved for each vehicle."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from benchmarks.retailer import paper_customers
from benchmarks.timing import Comparison, best_of
from evmarkets.arrays import Floats
from evmarkets.flex import Envelope, Fleet, cheapest_schedule

VEHICLES, SLOTS = 1000, 24


def run() -> Iterator[Comparison]:
    rng = np.random.default_rng(0)
    commuters = paper_customers().fleet(rng, (np.arange(SLOTS) + 12) % 24)
    always_home = Fleet(
        np.zeros(VEHICLES),
        np.full(VEHICLES, SLOTS),
        commuters.energy_kwh,
        commuters.max_kw,
        commuters.discharge_kw,
        commuters.spare_kwh,
    )
    price = rng.normal(35, 20, (VEHICLES, SLOTS))
    yield compare("one V2G commuter, 24 slots", commuters.envelope(SLOTS), price)
    yield compare("one V2G vehicle parked for all 24 slots", always_home.envelope(SLOTS), price)


def compare(work: str, envelope: Envelope, price: Floats) -> Comparison:
    power = cp.Variable(SLOTS)
    parameters = cost, low, high, least, most = [cp.Parameter(SLOTS) for _ in range(5)]
    energy = cp.cumsum(power)
    problem = cp.Problem(
        cp.Minimize(cost @ power), [power >= low, power <= high, energy >= least, energy <= most]
    )
    data = price, envelope.power_min, envelope.power_max, envelope.energy_min, envelope.energy_max

    def with_solver() -> list[float]:
        costs = []
        for vehicle in range(VEHICLES):
            for parameter, values in zip(parameters, data, strict=True):
                parameter.value = values[vehicle]
            costs.append(problem.solve(solver="HIGHS"))
        return costs

    theirs = best_of(3, with_solver)
    ours = best_of(300, lambda: cheapest_schedule(envelope, price))
    np.testing.assert_allclose((ours.value * price).sum(axis=1), theirs.value, atol=1e-6)
    baseline = "a parametrised CVXPY problem on HiGHS"
    return Comparison(work, baseline, theirs.seconds / VEHICLES, ours.seconds / VEHICLES, 2000)
