"""The hour in which the operator schedules the lots itself."""

import cvxpy as cp
import numpy as np
from scipy import optimize

from evmarkets.arrays import Floats
from evmarkets.models.two_layer.hour import Hour
from evmarkets.models.two_layer.parking import SHORT, Lots
from evmarkets.solving import solve


def operators_plans(hour: Hour) -> Floats:
    lots = hour.lots
    small = lots.max_power.size <= 10 * SHORT  # the matrices are dense
    fast = _by_matrices(hour, lots) if small and isinstance(lots, Lots) else None
    return _by_model(hour) if fast is None else fast


def _by_model(hour: Hour) -> Floats:
    plans, constraints = hour.lots.model()
    load = hour.fixed_load + hour.lots.total(plans)
    solve(cp.Problem(cp.Minimize(hour.operator_cost(load)), constraints))
    return np.asarray(plans.value)


def _by_matrices(hour: Hour, lots: Lots) -> Floats | None:
    """The same LP without CVXPY, whose compiling takes most of the time. None if it fails.

    The variables are each lot's power, then Z and each later hour's η of (17).
    """
    slots, powers = len(hour.da_price), lots.max_power.size
    total = np.kron(lots.count, np.eye(slots))
    charged = np.kron(np.diag(lots.efficiency), np.tri(slots))
    uncharged = lots.initial[:, None] + lots.net_arrivals.cumsum(axis=1)
    width = (hour.rt_high - hour.rt_low)[1:] / 2
    exposed, offset = width[:, None] * total[1:], width * (hour.fixed_load - hour.da_quantity)[1:]
    cover = np.c_[np.ones(slots - 1), np.eye(slots - 1)]
    rows = np.block([[charged, np.zeros((powers, slots))], [-exposed, cover], [exposed, cover]])
    least = np.r_[(lots.min_level - uncharged).ravel(), offset, -offset]
    most = np.r_[(lots.max_level - uncharged).ravel(), np.full(2 * len(offset), np.inf)]
    expected = np.r_[hour.rt_price, (hour.rt_high + hour.rt_low)[1:] / 2]
    answer = optimize.milp(
        np.r_[expected @ total, hour.budget_hours, np.ones(slots - 1)],
        constraints=optimize.LinearConstraint(rows, least, most),
        bounds=optimize.Bounds(0, np.r_[lots.max_power.ravel(), np.full(slots, np.inf)]),
    )
    if not answer.success:
        return None
    plans = answer.x[:powers].reshape(lots.max_power.shape)
    return plans if lots.envelope.violation(plans) < 1e-6 else None
