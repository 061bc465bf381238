"""A moment's cells as times on a clock, and those times in UTC."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats
from evmarkets.readers.layouts import Layout
from evmarkets.readers.options import Options
from evmarkets.readers.tables import Table
from evmarkets.readers.tables.cells import kind_of
from evmarkets.readers.times.moments import Moment
from evmarkets.readers.times.pairing import NUMBER
from evmarkets.readers.times.ranges import half_of
from evmarkets.readers.times.spelling import Spelled, spell
from evmarkets.readers.times.zones import offset_of, zone_in, zone_of

DAY = pd.Timedelta(days=1)
NO_ZONE = "has no time zone: give --tz, such as --tz Europe/Oslo"


@dataclass(frozen=True, eq=False)
class Stamps:
    """Each array is (rows,). Of a counted moment, `wall` holds only the midnights."""

    moment: Moment
    wall: pd.DatetimeIndex  # as the clock shows it; NaT where a cell is no time
    offset: pd.TimedeltaIndex  # from UTC; NaT where none is stated
    zones: np.ndarray | str | None  # for the times that state no offset
    at_24: np.ndarray  # written as 24:00

    @property
    def zone(self) -> str:
        """In words."""
        if not self.offset.hasnans or self.zones is None:
            return (
                "UTC" if (self.offset == pd.Timedelta(0)).all() else "the offsets that they state"
            )
        return self.zones if isinstance(self.zones, str) else "the zones that they state"

    @property
    def unplaced(self) -> np.ndarray:
        """The times that nothing gives a zone."""
        return self.wall.notna() & self.offset.isna() & (self.zones is None)

    def shifted(self, by: pd.Timedelta | pd.TimedeltaIndex) -> "Stamps":
        return replace(self, wall=self.wall + by)

    def utc(self, second_time: np.ndarray | bool | None = None) -> pd.DatetimeIndex:
        """NaT for a time that the clocks skipped. `second_time` marks a repeated hour's later pass.

        Without it, of two equal stamps the one that the file's order puts earlier is the earlier.
        """
        times = (self.wall - self.offset).tz_localize("UTC")
        if self.zones is None or not self.offset.hasnans:
            return times
        if second_time is None:
            newest_first = np.sign(np.diff(self.wall.asi8)).sum() < 0
            second_time = self.wall.duplicated(keep="last" if newest_first else "first")
        summer = ~np.broadcast_to(second_time, len(times))
        for zone in [self.zones] if isinstance(self.zones, str) else set(self.zones):
            local = self.wall.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
            times = times.where(self.offset.notna() | (self.zones != zone), local.tz_convert("UTC"))
        return times


@dataclass(frozen=True)
class Calendar:
    """What is known beforehand about a table's dates."""

    day_first: bool | None  # it settles 01/02/2030 only if no other date does
    known_zone: str | None  # from the layout
    given_zone: str | None  # from the user

    @classmethod
    def of(cls, layout: Layout, options: Options) -> "Calendar":
        day_first = layout.day_first if options.day_first is None else options.day_first
        return cls(day_first, layout.zone, options.tz)


def read_stamps(table: Table, moments: Sequence[Moment], calendar: Calendar) -> list[Stamps]:
    """All together, because one order of day and month holds for the whole table."""
    spelled = [_spell_dates(table, moment, calendar.given_zone) for moment in moments]
    day_first = _day_first(table, moments, spelled, calendar.day_first)
    return [
        _stamps(table, m, s, day_first, calendar) for m, s in zip(moments, spelled, strict=True)
    ]


def counts(table: Table, column: str) -> pd.DataFrame:
    """Each cell's `number`, or NaN, its `quarter` if it has one, and whether it is a `repeat`."""
    codes, distinct = pd.factorize(table[column])
    parts = pd.Series(distinct, dtype=object).str.extract(NUMBER)
    found = {"number": parts[0].astype(float), "quarter": parts[1].astype(float)}
    return pd.DataFrame(found | {"repeat": parts[2].notna()}).iloc[codes].reset_index(drop=True)


def _ends_with_a_clock(table: Table, moment: Moment) -> bool:
    """As in "2030-01-14 00:00 - 01:00"."""
    sample = np.array(table.samples[moment.date[0]][:1], dtype=object)
    return not moment.within and moment.half == 1 and kind_of(half_of(sample, 1)[0]) == "clock"


def _spell_dates(table: Table, moment: Moment, zone: str | None) -> Spelled:
    if len(moment.date) > 1:
        year, month, day = (table.cells[c].str.removesuffix(".0") for c in moment.date)
        return spell((year + "-" + month + "-" + day).to_numpy())
    half = None if moment.within else 0 if _ends_with_a_clock(table, moment) else moment.half
    return spell(half_of(table[moment.date[0]], half), zone)


def _day_first(
    table: Table, moments: Sequence[Moment], spelled: list[Spelled], given: bool | None
) -> bool:
    if all(np.isnan(each.mark).all() for each in spelled):
        return False
    days = [(s.month > 12) & (s.day <= 12) & (s.mark >= 0) for s in spelled]
    months = [(s.day > 12) & (s.month <= 12) & (s.mark >= 0) for s in spelled]
    for_days, for_months = (sum(map(np.sum, each)) for each in (days, months))
    if min(for_days, for_months) > 0.01 * max(for_days, for_months):  # more than a slip
        for moment, rows in zip(moments, days, strict=True):
            table.refuse(moment.date, rows, "is day first, unlike others; write them all one way")
    if for_days or for_months:
        return for_days > for_months
    if any((each.mark == 1).any() for each in spelled):
        return True
    for moment, each in zip(moments, spelled if given is None else [], strict=False):
        unclear = (each.mark == 0) & (each.month != each.day)
        table.refuse(
            moment.date, unclear, "may be day or month first: give --day-first or --month-first"
        )
    return bool(given)


def _stamps(
    table: Table, moment: Moment, spelled: Spelled, day_first: bool, calendar: Calendar
) -> Stamps:
    time, offset = spelled.time, spelled.offset
    if moment.counted:
        time = 0 * time
    elif moment.within or _ends_with_a_clock(table, moment):
        clock = _spell_clocks(half_of(table[moment.columns[-1]], moment.half), calendar.given_zone)
        time, offset = clock.time + 0 * time, clock.offset
    wall = spelled.dates(day_first).astype("M8[us]") + _lengths(time)

    zones: np.ndarray | str | None = None
    if np.isnan(offset).any():
        zones = zone_of(table, moment.heading, calendar.known_zone, calendar.given_zone)
        if moment.zone_column:
            codes, names = pd.factorize(table[moment.zone_column])
            stated = np.array([offset_of(name, calendar.given_zone) for name in names])
            offset = np.where(np.isnan(offset), stated[codes], offset)
            named = [
                zone_in(name)[0] if np.isnan(x) else None
                for name, x in zip(names, stated, strict=True)
            ]
            if any(named):
                usual = zones or next(filter(None, named))
                each = np.array([name or usual for name in named], dtype=object)
                zones = each[codes] if len(set(each)) > 1 else each[0]
    offsets = pd.TimedeltaIndex(_lengths(offset * 60e6))
    return Stamps(moment, pd.DatetimeIndex(wall), offsets, zones, time == 86_400e6)


def _spell_clocks(cells: np.ndarray, zone: str | None) -> Spelled:
    """Beside "08:30", a spreadsheet may have left 830, 8.30 or the share of a day."""
    spelled = spell(cells, zone, clocks=True)
    rest = np.isnan(spelled.time)
    written = pd.Series(cells[rest], dtype=object).str.replace(",", ".")
    number = pd.to_numeric(written, errors="coerce").to_numpy(dtype=float)
    if not np.any(number > 1) and not written.str.fullmatch(r"00\.\d\d").any():
        seconds = np.rint(number * 86_400)
    else:
        hours, minutes = np.divmod(np.rint(number * (1 if np.any(number > 24) else 100)), 100)
        plain = written.str.fullmatch(r"\d+(\.0|\.\d\d)?").to_numpy(dtype=bool)  # 8.5 is not 8:50
        seconds = np.where(plain & (minutes < 60), 3600 * hours + 60 * minutes, np.nan)
    spelled.time[rest] = np.where((seconds >= 0) & (seconds <= 86_400), 1e6 * seconds, np.nan)
    return spelled


def _lengths(microseconds: Floats) -> np.ndarray:
    known = ~np.isnan(microseconds)
    whole = np.where(known, microseconds, 0).astype(np.int64).view("m8[us]")
    return np.where(known, whole, np.timedelta64("NaT", "us"))
