"""Which columns give a time: by what they hold, with their headings as a help."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from evmarkets.errors import InputError
from evmarkets.readers.options import Columns, Side
from evmarkets.readers.tables import Table
from evmarkets.readers.times.pairing import Date, is_counted, side_of, times_beside
from evmarkets.readers.times.ranges import are_ranges, half_of
from evmarkets.readers.times.spelling import spell
from evmarkets.readers.times.zones import offset_of, zone_in
from evmarkets.readers.words import saying, says


@dataclass(frozen=True)
class Moment:
    """The columns that together give one time for each row."""

    date: Date
    within: tuple[str, ...] = ()  # a clock, or a number and perhaps its minute or its part
    counted: bool = False  # whether `within` numbers the day's hours or intervals
    half: Literal[0, 1] | None = None  # of a range such as "00:00 - 01:00"
    zone_column: str | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return self.date + self.within

    @property
    def heading(self) -> str:
        return " + ".join(self.columns)

    @property
    def side(self) -> Side | None:
        """Which end of an interval the headings say that this is."""
        if self.half is not None:
            return "end" if self.half else "start"
        return next(filter(None, map(side_of, self.within[:1] + self.date)), None)


def moments_in(table: Table) -> list[Moment]:
    """Each column of dates, joined with the time of day that stands beside it, if one does."""
    dates, found = _dates(table), []
    bare = [date for date in dates if not has_time_of_day(table, Moment(date))]
    for date in dates:
        beside = times_beside(table, date, bare or dates)
        if date not in bare:  # then only its end may be a bare clock
            ends = [w for w in beside if side_of(w[0]) == "end" and table.kinds[w[0]] == "clock"]
            beside = [(), *(ends if len(dates) == 1 and side_of(date[0]) == "start" else [])]
        for within in beside or [()]:
            found += _moments(table, date, within)
    return found


def named_moments(table: Table, wanted: Columns, option: str) -> list[Moment]:
    """What the user names. A date or a time that is named alone is joined with its other half."""
    names = tuple(
        table.named(name, option)
        for name in ([wanted] if isinstance(wanted, str) else wanted or ())
    )
    if len(names) == 1 and (found := [m for m in moments_in(table) if names[0] in m.columns]):
        return found
    dated = [_holds_dates(table, name) for name in names]
    names, dated = (names[::-1], dated[::-1]) if dated == [False, True] else (names, dated)
    count = 3 if len(names) >= 3 and not dated[0] else 1  # a year, a month and a day
    if len(names) - count > 2 or any(table.kinds[name] == "date" for name in names[1:]):
        raise InputError(f"{table.name}: {option} takes a date, and then a time within the day")
    return _moments(table, names[:count], names[count:])


def best_by(moments: list[Moment], *merits: Callable[[Moment], bool]) -> list[Moment]:
    """Those with each merit in turn, where any has it."""
    for merit in merits:
        moments = list(filter(merit, moments)) or moments
    return moments


def has_time_of_day(table: Table, moment: Moment) -> bool:
    if moment.within or len(moment.date) > 1:
        return bool(moment.within)
    # An even spread of rows may meet only midnights, so the first rows count too.
    sample = table.samples[moment.date[0]] + table[moment.date[0]][:5].tolist()
    return are_ranges(sample) or bool(np.any(spell(np.array(sample, dtype=object)).time > 0))


def states_its_zone(table: Table, moment: Moment) -> bool:
    sample = half_of(np.array(table.samples[moment.columns[-1]], dtype=object), moment.half)
    stated = ~np.isnan(spell(sample, clocks=bool(moment.within)).offset)
    return bool(stated.all()) or zone_in(moment.heading) == ("UTC", True)


def _dates(table: Table) -> list[Date]:
    """A load of 45,000 MW would pass for a day in 2023, so plain numbers need more to go on."""

    def in_order(column: str) -> bool:
        sample = table.samples[column]
        return len(set(sample)) > 1 and sample in (sorted(sample), sorted(sample, reverse=True))

    written = table.holding("date")
    numeric = [c for c in table.holding("number") if _holds_dates(table, c)]
    numeric = [c for c in numeric if not says(c, "price", "power", "energy", "duration")]
    headed = [c for c in numeric if says(c, "time") or (side_of(c) and not says(c, "metered"))]
    if written:
        headed = [c for c in saying(headed, "time") if len(table.samples[c][0].split(".")[0]) > 5]
    parts = [saying(table.holding("number", "text"), part) for part in ("year", "month", "day")]
    if not written and not headed and all(parts):
        return [tuple(part[0] for part in parts)]
    found = written + headed or [c for c in numeric if in_order(c) and not says(c, "metered")][:1]
    return [(column,) for column in table.cells if column in found]


def _holds_dates(table: Table, column: str) -> bool:
    if table.kinds[column] != "number":
        return table.kinds[column] == "date"
    spelled = spell(np.array(table.samples[column], dtype=object))
    return bool(np.mean(~np.isnat(spelled.dates(False))) > 0.6)


def _moments(table: Table, date: Date, within: tuple[str, ...]) -> list[Moment]:
    """One, or the two halves of a range."""
    moment = Moment(date, within)
    moment = replace(moment, zone_column=_zone_column(table, moment))
    if are_ranges(table.samples[moment.columns[-1]]):
        return [replace(moment, half=0), replace(moment, half=1)]
    return [replace(moment, counted=bool(within) and is_counted(table, within[0]))]


def _zone_column(table: Table, moment: Moment) -> str | None:
    def names_zones(column: str) -> bool:
        return all(not np.isnan(offset_of(c)) or zone_in(c)[0] for c in set(table.samples[column]))

    found = list(filter(names_zones, saying(table.holding("text", "number"), "zone")))
    found = [column for column in found if side_of(column) == moment.side] or found
    if not found or zone_in(moment.heading)[1]:
        return None
    return table.nearest_first(found, moment.columns[-1])[0]
