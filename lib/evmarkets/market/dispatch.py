"""Least-cost DC dispatch, and its nodal prices."""

from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from evmarkets.arrays import Floats, floats, require
from evmarkets.errors import InfeasibleError
from evmarkets.market.network import Network
from evmarkets.solving import SolveResult, marginal_cost, solve


@dataclass(frozen=True, eq=False)
class Dispatch:
    output: Floats  # (generators, hours) MW
    flow: Floats  # (lines, hours) MW
    price: Floats  # (buses, hours) $/MWh: the cost of one more MW there
    energy_price: Floats  # (hours,) the price at the reference bus
    result: SolveResult  # its objective is the cost in $
    dc_flow: Any = None  # (DC lines, hours) MW taken at their starts

    @property
    def congestion_price(self) -> Floats:
        """(buses, hours): what line limits and DC lines' losses add to the price of energy."""
        return self.price - self.energy_price


def dispatch(
    network: Network, demand: ArrayLike | None = None, solver: str | None = None
) -> Dispatch:
    """Serve `demand` in MW, (buses, hours) or (buses,); by default the network's own."""
    load = network.demand if demand is None else floats("demand", demand)
    require(load.ndim in (1, 2) and len(load) == network.buses, "demand needs a row for each bus")
    load = load.reshape(network.buses, -1)
    require(load.size > 0, "demand needs at least one hour")
    # Hours are independent, and one LP for all of them grows faster than they do.
    firsts = range(0, load.shape[1], 24)
    days = [_hours(network, load[:, first : first + 24], first, solver) for first in firsts]
    totals: dict[str, Any] = {
        name: sum(getattr(day.result, name) for day in days)
        for name in ("objective", "bound", "seconds")
    }
    output, flow, price, dc_flow = (
        np.hstack([getattr(day, name) for day in days])
        for name in ("output", "flow", "price", "dc_flow")
    )
    least_sure = max((day.result for day in days), key=lambda result: result.gap)
    result = replace(least_sure, **totals)
    return Dispatch(output, flow, price, price[network.reference], result, dc_flow)


def _hours(network: Network, load: Floats, first: int, solver: str | None) -> Dispatch:
    output = cp.Variable((len(network.generators.bus), load.shape[1]))
    grid = network.power_flow(output)
    balance = grid.supply == load
    problem = cp.Problem(cp.Minimize(network.generators.cost(output)), [balance, *grid.constraints])
    try:
        result = solve(problem, solver)
    except InfeasibleError:
        raise InfeasibleError(
            _why_not(network, load, first, grid.supply, grid.constraints)
        ) from None
    price = marginal_cost(balance)
    flow, dc_flow = (
        np.zeros((0, load.shape[1])) if each is None else np.asarray(each.value)
        for each in (grid.flow, grid.dc_flow)
    )
    return Dispatch(
        np.asarray(output.value), flow, price, price[network.reference], result, dc_flow
    )


def _why_not(
    network: Network, load: Floats, first: int, supply: cp.Expression, limits: list[cp.Constraint]
) -> str:
    try:
        solve(cp.Problem(cp.Minimize(cp.sum(cp.abs(load - supply))), limits))
    except InfeasibleError:
        return "no dispatch exists: the limits on lines and angles contradict each other"
    short = load - np.asarray(supply.value)
    bus, hour = np.unravel_index(np.abs(short).argmax(), short.shape)
    return (
        f"no dispatch exists: in hour {first + hour}, at best {np.abs(short[:, hour]).sum():g} MW "
        f"are out of balance, most of it {'unserved' if short[bus, hour] > 0 else 'in surplus'} "
        f"at bus {network.bus_numbers[bus]}"
    )
