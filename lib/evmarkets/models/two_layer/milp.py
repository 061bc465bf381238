"""The hourly bilevel problem as one MILP, by way of the aggregator's KKT conditions."""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from evmarkets.errors import InfeasibleError, InputError, SolveError
from evmarkets.models.two_layer.hour import Hour, HourResult
from evmarkets.models.two_layer.parking import Lots
from evmarkets.solving import Complementary, SolveResult, Status, solve_complementary
from evmarkets.solving.checks import value_of


def price_by_milp(
    hour: Hour, *, as_printed: bool = False, solver: str | None = None, **limits: Any
) -> HourResult:
    """Section 3.2.4 and Appendix A. `limits` are those of `solve_complementary`.

    As printed, stationarity is an inequality with no complementarity of its own. The price is
    then left open, and the break-even price is reported, as in the paper's Table 1.
    """
    lots = hour.lots
    if not isinstance(lots, Lots) or hour.fixed_load[0] <= 0:
        raise InputError("the MILP needs pooled lots, and a fixed_load above 0 in hour 0")
    shape = lots.max_power.shape
    price, power = cp.Variable(), cp.Variable(shape)
    level, load = lots.level(power), hour.fixed_load + lots.total(power)  # (22), (19)

    # The aggregator's multipliers: ρ for (19), μ for (20), ν for (21), ψ for (22), γ for (23).
    energy_value, level_value = cp.Variable(shape[1]), cp.Variable(shape)
    idle, full_power, full, empty = (cp.Variable(shape) for _ in range(4))
    later_value = level_value @ sparse.eye_array(shape[1], k=-1, format="csc")
    charged_value = cp.multiply(lots.efficiency[:, None], level_value)
    stationarity = [
        energy_value - cp.hstack([price, hour.da_price[1:]]),  # (A.1), (A.2)
        idle - full_power - energy_value[None, :] - charged_value,  # (A.3)
        empty - full + level_value - later_value,  # (A.4), (A.5)
    ]
    constraints = [row <= 0 if as_printed else row == 0 for row in stationarity]

    # Stored energy is worth some slot's price or nothing, so no multiplier need exceed their range.
    ends = [hour.break_even(hour.fixed_load[0] + draw) for draw in (0, lots.most_now)]
    prices = np.r_[np.maximum(ends, hour.least_price), hour.da_price[1:], 0.0]
    worth, room = np.ptp(prices) / lots.efficiency[:, None], lots.max_level - lots.min_level
    pairs = [
        Complementary(power, idle, lots.max_power, worth),  # (A.6)
        Complementary(lots.max_power - power, full_power, lots.max_power, worth),  # (A.7)
        Complementary(lots.max_level - level, full, room, worth),  # (A.9)
        Complementary(level - lots.min_level, empty, room, worth),  # (A.10), which implies (A.8)
    ]

    # (24): the aggregator's dual objective stands in for the product of price and consumption.
    rents = cp.multiply(lots.min_level, empty) - cp.multiply(lots.max_level, full)
    rents += cp.multiply(lots.net_arrivals, level_value) - cp.multiply(lots.max_power, full_power)
    carried_in = lots.total(cp.multiply(lots.initial, level_value[:, 0]))
    payment = hour.fixed_load @ energy_value + cp.sum(lots.total(rents)) + carried_in
    later_payment = np.r_[0.0, hour.da_price[1:]] @ load
    surplus = payment - later_payment - hour.procurement(load[0])  # (25)
    constraints.append(surplus >= 0 if as_printed or hour.rule == "no_loss" else surplus == 0)
    constraints.append(price >= max(hour.least_price, prices.min()))
    if not as_printed:
        constraints.append(price <= prices.max())

    problem = cp.Problem(cp.Minimize(hour.operator_cost(load)), constraints)
    try:
        result = _solved(problem, pairs, solver, limits)
    except InfeasibleError:
        raise hour.no_price() from None
    if result.status is Status.STOPPED_WITHOUT_SOLUTION:
        raise SolveError(f"{result.solver} reached its limit before it found a price")
    break_even = max(hour.break_even(load.value[0]), hour.least_price)
    charged = break_even if as_printed else value_of(price)
    plans = np.asarray(power.value)
    return HourResult.certified(hour, charged, plans, status=result.status, gap=result.gap)


def _solved(
    problem: cp.Problem, pairs: list[Complementary], solver: str | None, limits: dict[str, Any]
) -> SolveResult:
    """Now and then SCIP's answer fails the check of its residuals. HiGHS then gets a turn."""
    try:
        return solve_complementary(problem, pairs, solver, **limits)
    except SolveError as error:
        if "SCIP's answer breaks" not in str(error) or limits.get("method") == "sos1":
            raise
        return solve_complementary(problem, pairs, "HIGHS", **limits)
