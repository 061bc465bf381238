"""The least-cost plan for real charging records under real prices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats, Ints, floats, require, scalar, totals_by
from evmarkets.errors import InputError
from evmarkets.units import HOUR

__all__ = ["ChargingPlan", "plan_charging"]

MAX_ENTRIES = 500_000_000  # stays × the intervals of each
MAX_ENTRIES_AT_A_SITE = 15_000_000
MAX_ROWS = 20_000_000  # of a plan: the entries in which a stay charges
_OF_STAYS = ("session", "arrival", "departure", "energy_kwh", "max_kw")
_BLOCK = 2**17  # entries at a time: they stay in the processor's cache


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
    site_kw = None if site_kw is None else scalar("--site-kw", site_kw, 0)
    site = _Site(sessions, prices)
    uncontrolled_kwh, pieces, rows = np.zeros(len(prices)), [], 0
    for stays, interval, room in site.blocks():
        need = site.need[stays, None]
        np.add.at(uncontrolled_kwh, interval.ravel(), _filled(room, need).ravel())
        order = np.argsort(site.price[interval], axis=1, kind="stable")
        energy = np.empty(room.shape)
        np.put_along_axis(energy, order, _filled(np.take_along_axis(room, order, 1), need), 1)
        pieces.append(_entries(stays, interval, energy))
        rows += len(pieces[-1][0])
        require(rows <= MAX_ROWS, f"the plan has more than the limit of {MAX_ROWS:,} rows")
    stay, interval, planned = _joined(pieces)
    if site_kw is not None and np.any(
        totals_by(interval, planned, len(prices)) > site_kw * site.hours
    ):
        stay, interval, planned = _within_limit(site, site_kw)

    order, planned_kwh = np.argsort(stay, kind="stable"), totals_by(interval, planned, len(prices))
    by_stay = prices.take(interval[order]).reset_index(drop=True)
    by_stay.insert(0, "session", sessions.session.array.take(stay[order]))
    by_stay.insert(3, "energy_kwh", planned[order])
    by_interval = prices.assign(
        planned_kw=planned_kwh / site.hours, uncontrolled_kw=uncontrolled_kwh / site.hours
    )
    first, stop = site.first.min(), (site.first + site.counts).max()
    return ChargingPlan(
        cost=float(site.price @ planned_kwh) / 1e3,
        uncontrolled_cost=float(site.price @ uncontrolled_kwh) / 1e3,
        energy_kwh=float(planned.sum()),
        shortfall_kwh=max(float(site.need.sum() - planned.sum()), 0.0),
        peak_kw=float(by_interval.planned_kw.max()),
        uncontrolled_peak_kw=float(by_interval.uncontrolled_kw.max()),
        by_stay=by_stay,
        by_interval=by_interval.iloc[first : max(stop, first + 1)],
    )


class _Site:
    """Stays and price intervals, checked, in hours from the first price."""

    def __init__(self, sessions: pd.DataFrame, prices: pd.DataFrame) -> None:
        require(len(sessions) > 0 and len(prices) > 0, "there must be a stay and a price")
        for table, columns in [(sessions, _OF_STAYS), (prices, ("start", "end", "price"))]:
            require(set(columns) <= set(table), f"a table needs the columns {', '.join(columns)}")
        origin = prices.start.iloc[0]
        self.start, self.end, self.arrival, self.departure = (
            floats(str(times.name), (times - origin) / HOUR)
            for times in (prices.start, prices.end, sessions.arrival, sessions.departure)
        )
        self.price, self.need, self.max_kw = (
            floats(str(x.name), x) for x in (prices.price, sessions.energy_kwh, sessions.max_kw)
        )
        self.hours = self.end - self.start
        in_order = np.r_[self.start[1:] >= self.end[:-1], self.hours > 0]
        require(in_order, "the prices must be sorted and not overlap")
        sound = (self.departure >= self.arrival) & (self.need >= 0) & (self.max_kw >= 0)
        require(sound, "a stay runs backward or is negative")
        self.first = np.searchsorted(self.end, self.arrival, side="right")
        self.counts = np.maximum(np.searchsorted(self.start, self.departure) - self.first, 0)
        self._check_covered(sessions, prices)
        self.require_at_most(MAX_ENTRIES)

    def require_at_most(self, entries: int) -> None:
        too_many = f"the stays cover more than the limit of {entries:,} intervals"
        require(self.counts.sum() <= entries, too_many)

    def blocks(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Stays that touch equally many intervals, those intervals, and the kWh that fit in each.

        So work follows the parked hours, and not stays × horizon.
        """
        order = np.argsort(self.counts, kind="stable")
        for alike in np.split(order, np.flatnonzero(np.diff(self.counts[order])) + 1):
            length = self.counts[alike[0]]
            for stays in np.array_split(alike, 1 + len(alike) * length // _BLOCK):
                interval = self.first[stays, None] + np.arange(length)
                until = np.minimum(self.end[interval], self.departure[stays, None])
                since = np.maximum(self.start[interval], self.arrival[stays, None])
                yield stays, interval, self.max_kw[stays, None] * (until - since)

    def _check_covered(self, sessions: pd.DataFrame, prices: pd.DataFrame) -> None:
        gaps = np.r_[0, np.cumsum(self.start[1:] - self.end[:-1])]
        first = np.minimum(self.first, len(gaps) - 1)
        last = np.maximum(first + self.counts - 1, first)
        outside = np.maximum(self.start[first] - self.arrival, 0) + gaps[last] - gaps[first]
        outside += np.maximum(self.departure - self.end[last], 0)
        uncovered = np.minimum(outside, self.departure - self.arrival) > 1e-7
        if uncovered.any():
            stay = sessions.iloc[uncovered.argmax()]
            raise InputError(
                f"the stay {stay.session!r}, from {stay.arrival} to {stay.departure}, lies outside "
                f"the prices or in a gap of them; they run from {prices.start.iloc[0]} to "
                f"{prices.end.iloc[-1]}, and {uncovered.sum():,} stays are not covered"
            )


def _filled(room: Floats, need: Floats) -> Floats:
    """Each row takes what it needs, from left to right."""
    return np.clip(need - (room.cumsum(axis=1) - room), 0, room)


def _entries(stays: Ints, interval: Ints, kwh: Floats) -> tuple[Ints, Ints, Floats]:
    used = kwh > 1e-9
    return np.repeat(stays, used.sum(axis=1)), interval[used], kwh[used]


def _joined(pieces: list[tuple[Ints, Ints, Floats]]) -> tuple[Ints, Ints, Floats]:
    """Empties `pieces`, to free their memory."""
    stay, interval, kwh = map(np.concatenate, zip(*pieces, strict=True))
    pieces.clear()
    return stay, interval, kwh


def _within_limit(site: _Site, site_kw: float) -> tuple[Ints, Ints, Floats]:
    from evmarkets.flex.site_limit import share_limit  # slow to load, and only this needs it

    site.require_at_most(MAX_ENTRIES_AT_A_SITE)
    stay, interval, room = _joined([_entries(*block) for block in site.blocks()])
    planned = share_limit(stay, interval, room, site.need, site_kw * site.hours, site.price)
    return _entries(stay, interval[:, None], planned[:, None])
