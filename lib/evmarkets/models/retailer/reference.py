"""P1 and P2 in CVXPY: one user's problems, as the paper writes them.

A user knows its own vehicle and one aggregate profile, `others`: the load of every home and of
every other vehicle, less the day-ahead purchase, in kW.
"""

import cvxpy as cp
import numpy as np

from evmarkets.arrays import Floats
from evmarkets.flex import Fleet
from evmarkets.models.retailer.algorithm import Rules
from evmarkets.solving import solve


def vehicle_constraints(
    fleet: Fleet, user: int, power: cp.Variable, rules: Rules
) -> list[cp.Constraint]:
    """(9) to (12), with the battery's level counted from its level on arrival."""
    hours = np.arange(power.size)
    plugged_in = (fleet.arrival[user] <= hours) & (hours < fleet.departure[user])
    gained = cp.cumsum(power)
    full_by_departure = cp.sum(power) == fleet.energy_kwh[user]  # (9)
    outlet = cp.abs(power) <= fleet.max_kw[user] * plugged_in  # (10), (11)
    reserve = gained >= -np.asarray(fleet.spare_kwh)[user]  # (12)
    never_overfull = gained <= fleet.energy_kwh[user]  # not in the paper
    return [full_by_departure, outlet, reserve] + [never_overfull] * rules.cap_battery


def shape_demand(
    fleet: Fleet, user: int, others: Floats, rules: Rules, solver: str | None = None
) -> Floats:
    """P1: charge where the others fall short of the purchase, discharge where they exceed it."""
    power = cp.Variable(len(others))
    tracking = power @ others  # (8)
    solve(cp.Problem(cp.Minimize(tracking), vehicle_constraints(fleet, user, power, rules)), solver)
    return np.asarray(power.value)


def alter_demand(
    fleet: Fleet,
    user: int,
    others: Floats,
    done: Floats,
    direction: int,
    rules: Rules,
    solver: str | None = None,
) -> Floats:
    """P2: replan after the hours `done`. `direction` is b: +1 at a high price, -1 at a low one."""
    now = len(done)
    power = cp.Variable(len(others))
    tracking = rules.tracking_weight * power @ (others / rules.unit_kwh)
    altering = (1 - rules.tracking_weight) * power[now]
    if rules.always_track:
        objective = tracking + direction * altering
    else:
        objective = direction * (tracking + altering)  # (16) as printed
    past_is_fixed = [power[:now] == done] if now else []  # (17), so (9) and (12) give (18) and (21)
    constraints = past_is_fixed + vehicle_constraints(fleet, user, power, rules)
    solve(cp.Problem(cp.Minimize(objective), constraints), solver)
    return np.asarray(power.value)
