"""The fleet's least cost for many days and deliveries: exact, and mostly without a solver."""

import bisect
import itertools

import cvxpy as cp
import numpy as np

from evmarkets.arrays import Floats, summing_matrix, totals_by
from evmarkets.errors import InputError
from evmarkets.flex import Envelope, ImpossibleEnvelopeError, cheapest_schedule
from evmarkets.models.option_contract.fleet import (
    BatteryModel,
    Vehicles,
    battery_model,
    with_binaries,
)
from evmarkets.solving import solve


def fleet_costs(
    vehicles: Vehicles, prices: Floats, delivery: Floats, solver: str | None = None
) -> Floats:
    """(19) in $ without the option's payments, for each row of `prices` and `delivery` (kWh).

    The binaries are dropped first. That is exact unless a vehicle then charges in an hour in which
    it delivers. Only those days go to a MILP or, for like vehicles and one such hour, to a count
    of who delivers. An impossible delivery is an InfeasibleError.
    """
    kinds, counts = vehicles.kinds()
    costs, exact = np.zeros(len(prices)), (delivery.sum(axis=1) == 0) | (len(kinds) == 1)
    if exact.any():
        share = delivery[exact] / len(vehicles)
        costs[exact], exact[exact] = _by_sorting(kinds, counts, prices[exact], share)
    for day in np.flatnonzero(~exact):
        shortcut = _by_lp if len(kinds) > 1 else _by_counting
        cost = shortcut(kinds, counts, prices[day], delivery[day])
        if cost is None:
            model = _by_modes(vehicles, delivery[day])
            cost = _least_cost(model, prices[day], delivery[day], solver)
        costs[day] = cost
    return costs


def check_vehicles(vehicles: Vehicles, slots: int) -> None:
    """Name a vehicle that cannot keep to its own limits even if it delivers nothing."""
    try:
        _envelope(vehicles, np.zeros((len(vehicles), slots)))
    except ImpossibleEnvelopeError as error:
        raise InputError(
            f"vehicle {error.unit} cannot keep to soc_min, soc_max and soc_departure_min in hour "
            f"{min(error.slot, slots - 1)}: it misses by {error.shortfall:g} kWh"
        ) from None


def _envelope(vehicles: Vehicles, delivered: Floats, relaxed: bool = True) -> Envelope:
    """Of the energy charged. One more slot makes up the difference to the desired state.

    If `relaxed`, a vehicle may charge in whatever part of an hour its delivery leaves.
    """
    plugged_in, out = vehicles.plugged_in(delivered.shape[1]), delivered.cumsum(axis=1)
    busy = delivered / np.maximum(vehicles.max_discharge[:, None], 1e-12)
    free = plugged_in - busy  # below 0, no such delivery is possible
    usable = np.maximum(free, 0) * (relaxed | (delivered == 0))
    power = np.where(free > -1e-9, vehicles.max_charge[:, None] * usable, -1)
    least = np.where(plugged_in, vehicles.gain_to(vehicles.soc_min)[:, None] + out, -np.inf)
    most = np.where(plugged_in, vehicles.gain_to(vehicles.soc_max)[:, None] + out, np.inf)
    at_departure = vehicles.gain_to(vehicles.soc_departure_min) + out[:, -1]
    gone = np.arange(out.shape[1]) >= vehicles.last[:, None]
    least = np.where(gone, np.maximum(least, at_departure[:, None]), least)
    desired = vehicles.gain_to(vehicles.soc_desired) + out[:, -1]
    return Envelope(
        np.c_[np.zeros(power.shape), -vehicles.capacity],
        np.c_[power, vehicles.capacity],
        np.c_[least, desired],
        np.c_[most, desired],
    )


def _by_sorting(
    kinds: Vehicles, counts: Floats, prices: Floats, share: Floats, relaxed: bool = True
) -> tuple[Floats, np.ndarray]:
    """The costs if each vehicle delivers `share`, and on which days they are exact."""
    days, rows = np.divmod(np.arange(len(prices) * len(kinds)), len(kinds))
    fleet, price = kinds.take(rows), prices[days] / 1e3
    short, spare = (
        np.c_[price, np.full(len(price), kinds.tariff + fee)]
        for fee in (kinds.undercharge_fee, -kinds.overcharge_fee)
    )
    plans = cheapest_schedule(_envelope(fleet, share[days], relaxed), short, spare)
    cost = (plans * np.where(plans > 0, short, spare)).sum(axis=1)
    cost -= kinds.tariff * fleet.gain_to(fleet.soc_desired)
    passes_through = ((plans[:, :-1] > 1e-9) & (share[days] > 0)).sum(axis=1)
    return totals_by(days, cost * counts[rows]), totals_by(days, passes_through) == 0


def _by_counting(kind: Vehicles, counts: Floats, prices: Floats, delivery: Floats) -> float | None:
    """Some of the like vehicles share one hour's delivery evenly. Try every number of them."""
    if np.count_nonzero(delivery) > 1:
        return None

    def is_enough(number: int) -> bool:
        try:
            _envelope(kind, delivery[None] / number, relaxed=False)
        except ImpossibleEnvelopeError:
            return False
        return True

    size = int(counts[0])
    numbers = np.arange(bisect.bisect_left(range(size + 1), True, 1, key=is_enough), size + 1)
    if not numbers.size:
        return None
    shares = np.r_[0 * delivery[None], delivery / numbers[:, None]]
    each, _ = _by_sorting(kind, np.ones(1), np.tile(prices, (len(shares), 1)), shares, False)
    return float(np.min(numbers * each[1:] + (size - numbers) * each[0]))


def _by_lp(kinds: Vehicles, counts: Floats, prices: Floats, delivery: Floats) -> float | None:
    charging, discharging = (cp.Variable((len(kinds), len(prices)), nonneg=True) for _ in range(2))
    model = battery_model(kinds, charging, discharging, counts)
    cost = _least_cost(model, prices, delivery, None)
    both = np.minimum(np.asarray(model.charge.value), np.asarray(model.discharge.value))
    return cost if both.max() < 1e-7 else None


def _by_modes(vehicles: Vehicles, delivery: Floats) -> BatteryModel:
    """Like vehicles differ only in which delivery hours they discharge: count those of each way.

    That leaves a few integers in place of thousands of interchangeable binaries.
    """
    (kinds, counts), delivering = vehicles.kinds(), delivery > 0
    if len(kinds) * 2 ** int(delivering.sum()) > len(vehicles):
        return with_binaries(vehicles, len(delivering))
    ways = np.array(list(itertools.product([0, 1], repeat=delivering.sum())))
    rows = kinds.take(np.repeat(np.arange(len(kinds)), len(ways)))
    plugged_in = rows.plugged_in(len(delivering))
    discharges = np.zeros(plugged_in.shape)
    discharges[:, delivering] = plugged_in[:, delivering] * np.tile(ways, (len(kinds), 1))
    size = cp.Variable(len(rows), integer=True)
    modes = [cp.multiply(mask, size[:, None]) for mask in (plugged_in - discharges, discharges)]
    model = battery_model(rows, modes[0], modes[1], size)
    of_kind = summing_matrix(np.repeat(np.arange(len(kinds)), len(ways)), len(kinds))
    # A delivery takes a whole number of vehicles. Saying so saves the solver a long search.
    fewest = np.ceil(delivery / max(kinds.max_discharge.max(), 1e-12) - 1e-9)
    model.constraints.extend([size >= 0, of_kind @ size == counts, size @ discharges >= fewest])
    return model


def _least_cost(model: BatteryModel, prices: Floats, delivery: Floats, solver: str | None) -> float:
    constraints = [*model.constraints, model.delivered == delivery]
    return solve(cp.Problem(cp.Minimize(model.cost(prices)), constraints), solver).objective
