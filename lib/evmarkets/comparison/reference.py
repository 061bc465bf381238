"""Replanning under the limit in CVXPY: the cars in turn, or all as one program."""

import cvxpy as cp
import numpy as np

from evmarkets.arrays import Floats, Ints
from evmarkets.comparison.turns import penalty
from evmarkets.flex import Envelope, envelope_constraints
from evmarkets.solving import solve


def reference_plans(
    cars: Envelope, price: Floats, discharge_price: Floats, room: Floats, solver: str | None = None
) -> Floats:
    """The cheapest plans of `cars` from this hour on, beyond the `room` only as far as they must.

    For one car, in the room that the others leave, this is a turn. For all cars at the real-time
    prices, it is the bound under the limit.
    """
    power = cp.Variable(cars.shape)
    charging, discharging = power @ np.diag(price), power @ np.diag(discharge_price)
    bill = cp.sum(cp.maximum(charging, discharging))
    excess = cp.pos(cp.sum(power, axis=0) - room)
    fine = penalty(price, discharge_price) * (cp.sum(excess) + excess[0])  # now counts twice
    solve(cp.Problem(cp.Minimize(bill + fine), envelope_constraints(cars, power)), solver)
    return np.asarray(power.value)


def reference_turns(
    cars: Envelope,
    price: Floats,
    discharge_price: Floats,
    room: Floats,
    sweeps: int = 1,
    solver: str | None = None,
) -> Floats:
    """`take_turns` with one linear program for each turn."""
    plans, plugged_in = np.zeros(cars.shape), cars.power_max > 0
    for now in range(cars.shape[1]):
        prices = price[now, now:], discharge_price[now, now:]
        for _ in range(sweeps):
            for car in np.flatnonzero(plugged_in[:, now])[:, None]:
                left = room[now] - plans.sum(axis=0) + plans[car[0]]
                own = rest_of(cars, car, plans[car, :now])
                plans[car, now:] = reference_plans(own, *prices, left[now:], solver)
            if (plans.sum(axis=0) < room[now] + 1e-6)[now:].all():
                break
    return plans


def rest_of(envelope: Envelope, cars: Ints, done: Floats) -> Envelope:
    """The envelope of some `cars` after the slots `done`, (cars, slots so far) kW."""
    now, drawn = done.shape[1], done.sum(axis=1, keepdims=True)
    power = (bound[cars, now:] for bound in (envelope.power_min, envelope.power_max))
    energy = (bound[cars, now:] - drawn for bound in (envelope.energy_min, envelope.energy_max))
    return Envelope(next(power), next(power), next(energy), next(energy))
