"""The least-cost plan for real charging records under real prices."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd

from evmarkets.arrays import Floats, Ints, floats, require, summing_matrix, totals_by
from evmarkets.errors import InputError
from evmarkets.market.prices import HOUR
from evmarkets.solving import solve

__all__ = ["ChargingPlan", "plan_charging"]

MAX_ENTRIES = 50_000_000  # stays × the intervals of each


@dataclass(frozen=True, eq=False)
class ChargingPlan:
    """Money is in the prices' currency. Uncontrolled charging knows of no site limit."""

    cost: float
    uncontrolled_cost: float
    energy_kwh: float  # delivered
    shortfall_kwh: float
    peak_kw: float  # the highest mean over a price interval
    uncontrolled_peak_kw: float
    by_stay: pd.DataFrame  # session, start, end, energy_kwh and price, wherever a stay charges
    by_interval: pd.DataFrame  # start, end, price, planned_kw and uncontrolled_kw


def plan_charging(
    sessions: pd.DataFrame, prices: pd.DataFrame, site_kw: float | None = None
) -> ChargingPlan:
    """For tables as `read_sessions` and `read_prices` give them. Ties charge early.

    A part of an interval counts pro rata, and a stay too short for its energy charges all it can.
    `site_kw` limits each interval's mean power; the most energy is then delivered first.
    """
    require(site_kw is None or 0 <= site_kw < np.inf, "--site-kw must not be negative")
    require(len(sessions) > 0 and len(prices) > 0, "there must be a stay and a price")
    origin = prices.start.iloc[0]
    start, end, arrival, departure = (
        floats(str(times.name), (times - origin) / HOUR)
        for times in (prices.start, prices.end, sessions.arrival, sessions.departure)
    )
    price, need, max_kw = (
        floats(str(x.name), x) for x in (prices.price, sessions.energy_kwh, sessions.max_kw)
    )
    require(
        (start[1:] >= end[:-1]) & (end > start)[1:], "the prices must be sorted and not overlap"
    )
    require(
        (departure >= arrival) & (need >= 0) & (max_kw >= 0), "a stay runs backward or is negative"
    )

    # One entry for each interval in which a car is parked, so work follows the parked hours.
    first = np.searchsorted(end, arrival, side="right")
    counts = np.maximum(np.searchsorted(start, departure) - first, 0)
    require(counts.sum() <= MAX_ENTRIES, f"the stays cover more than {MAX_ENTRIES:,} intervals")
    stay, offsets = np.repeat(np.arange(len(need)), counts), np.cumsum(counts) - counts
    interval = np.arange(len(stay)) + (first - offsets)[stay]
    hours = np.minimum(end[interval], departure[stay]) - np.maximum(start[interval], arrival[stay])
    _check_covered(sessions, prices, departure - arrival - totals_by(stay, hours, len(need)) > 1e-7)
    room = max_kw[stay] * hours

    def filled(order: Ints) -> Floats:
        before = pd.Series(room[order]).groupby(stay).cumsum().to_numpy() - room[order]
        energy = np.empty(len(room))
        energy[order] = np.clip(need[stay] - before, 0, room[order])
        return energy

    def power(energy: Floats) -> Floats:
        return totals_by(interval, energy, len(price)) / (end - start)

    uncontrolled, planned = (
        filled(np.arange(len(stay))),
        filled(np.lexsort((price[interval], stay))),
    )
    if site_kw is not None and power(planned).max() > site_kw:
        planned = _within_site(stay, interval, room, need, price, site_kw * (end - start))
    used = planned > 1e-9
    by_stay = prices.iloc[interval[used]].reset_index(drop=True)
    by_stay.insert(0, "session", sessions.session.to_numpy()[stay[used]])
    by_stay.insert(3, "energy_kwh", planned[used])
    by_interval = prices.assign(planned_kw=power(planned), uncontrolled_kw=power(uncontrolled))
    return ChargingPlan(
        cost=float(price[interval] @ planned) / 1e3,
        uncontrolled_cost=float(price[interval] @ uncontrolled) / 1e3,
        energy_kwh=float(planned.sum()),
        shortfall_kwh=max(float(need.sum() - planned.sum()), 0.0),
        peak_kw=float(by_interval.planned_kw.max()),
        uncontrolled_peak_kw=float(by_interval.uncontrolled_kw.max()),
        by_stay=by_stay,
        by_interval=by_interval.iloc[first.min() : max((first + counts).max(), first.min() + 1)],
    )


def _check_covered(sessions: pd.DataFrame, prices: pd.DataFrame, uncovered: np.ndarray) -> None:
    if uncovered.any():
        stay = sessions.iloc[uncovered.argmax()]
        raise InputError(
            f"the stay {stay.session!r}, from {stay.arrival} to {stay.departure}, lies outside the "
            f"prices or in a gap of them; they run from {prices.start.iloc[0]} to "
            f"{prices.end.iloc[-1]}, and {uncovered.sum():,} stays are not covered"
        )


def _within_site(
    stay: Ints, interval: Ints, room: Floats, need: Floats, price: Floats, site_kwh: Floats
) -> Floats:
    """One more kWh costs one interval's price, so a reward above them all puts energy first."""
    energy = cp.Variable(len(room), nonneg=True)
    constraints = [energy <= room]
    for rows, limit in [(stay, need), (interval, site_kwh)]:
        used, rows = np.unique(rows, return_inverse=True)
        constraints.append(summing_matrix(rows, len(used)) @ energy <= limit[used])
    solve(
        cp.Problem(cp.Minimize((price[interval] - price[interval].max() - 1) @ energy), constraints)
    )
    return np.clip(np.asarray(energy.value), 0, room)
