"""Which columns give a time: by what they hold, with their headings as a help."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from evmarkets.errors import InputError
from evmarkets.readers.options import Columns, Side
from evmarkets.readers.tables import Table
from evmarkets.readers.tables.cells import CLOCK_RANGE, DATE_RANGE
from evmarkets.readers.times.spelling import spell
from evmarkets.readers.times.zones import offset_of, zone_in
from evmarkets.readers.words import saying, says

# An hour's or interval's number: "7", "HE 07", "07:00", "02X" for a repeated hour, or "H7Q2".
NUMBER = r"(?i)^(?:[a-z]{1,4} ?)?(\d{1,4})(?:\.0+|:00|:00:00)?(?:Q([1-4]))?\s*(?:A|([XB*]|DST))?$"
_FROM_AND_TO = r"(.*\d:\d\d)-(\d\d:\d\d)"


@dataclass(frozen=True)
class Moment:
    """The columns that together give one time for each row."""

    date: tuple[str, ...]  # one, which may hold the time of day too, or a year, month and day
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


def side_of(heading: str) -> Side | None:
    start, end = says(heading, "start", "arrival"), says(heading, "end", "departure")
    return None if start == end else "start" if start else "end"


def moments_in(table: Table) -> list[Moment]:
    """Each column of dates, joined with the time of day that stands beside it, if one does."""
    dates = [(column,) for column in _date_columns(table)]
    parts = [saying(table.holding("number", "text"), part)[:1] for part in ("year", "month", "day")]
    if not dates and all(parts):
        dates = [tuple(part[0] for part in parts)]
    found = []
    for date in dates:
        beside = [] if has_time_of_day(table, Moment(date)) else _times_beside(table, date, dates)
        found += [_moment(table, date, within) for within in beside or [()]]
    return [half for moment in found for half in _halves(table, moment)]


def named_moments(table: Table, wanted: Columns, option: str) -> list[Moment]:
    """What the user names. A date or a time that is named alone is joined with its other half."""
    names = tuple(table.named(n, option) for n in ([wanted] if isinstance(wanted, str) else wanted or ()))
    if len(names) == 1 and (found := [m for m in moments_in(table) if names[0] in m.columns]):
        return found
    count = 3 if len(names) >= 3 and not _holds_dates(table, names[0]) else 1
    if len(names) == 2 and _holds_dates(table, names[1]) and not _holds_dates(table, names[0]):
        names = names[::-1]
    if len(names) - count > 2 or (len(names) == 2 and table.kinds[names[1]] == "date"):
        raise InputError(f"{table.name}: {option} takes a date, and then a time within the day")
    return _halves(table, _moment(table, names[:count], names[count:]))


def has_time_of_day(table: Table, moment: Moment) -> bool:
    if moment.within or len(moment.date) > 1:
        return bool(moment.within)
    sample = table.samples[moment.date[0]]
    sample = sample + table[moment.date[0]][:5].tolist()  # an even spread may meet only midnights
    return _is_range(sample) or bool(np.any(spell(np.array(sample, dtype=object)).time > 0))


def states_its_zone(table: Table, moment: Moment) -> bool:
    sample = half_of(np.array(table.samples[moment.columns[-1]], dtype=object), moment.half)
    stated = ~np.isnan(spell(sample, clocks=bool(moment.within)).offset)
    return bool(stated.all()) or zone_in(moment.heading) == ("UTC", True)


def half_of(cells: np.ndarray, half: int | None) -> np.ndarray:
    """One end of each range. A bare hour becomes a clock."""
    if half is None:
        return cells

    def one_end(cell: str) -> str:
        if found := CLOCK_RANGE.fullmatch(cell):
            return found[half + 1].replace(".", ":") + ":00" * found[half + 1].isdigit()
        found = DATE_RANGE.fullmatch(cell) or re.fullmatch(_FROM_AND_TO, cell)
        return found[half + 1] if found else ""

    return np.array(list(map(one_end, cells)), dtype=object)


def _date_columns(table: Table) -> list[str]:
    """Numbers count if they spell dates and their heading agrees, or if nothing else does."""
    written = table.holding("date")
    numeric = [c for c in table.holding("number") if _holds_dates(table, c)]
    headed = [c for c in numeric if says(c, "time") or side_of(c)]
    headed = [c for c in headed if not says(c, "label", "metered", "duration") or says(c, "time")]
    if written:  # beside real dates, a meter's reading of 45,000 is no day in 2023
        headed = [c for c in headed if says(c, "time") and not says(c, "metered", "duration")]
    steps = {c: len(set(table.samples[c])) for c in numeric}
    unheaded = [c for c in numeric if steps[c] > 1][:1]
    return [c for c in table.cells if c in (written + headed or unheaded)]


def _holds_dates(table: Table, column: str) -> bool:
    if table.kinds[column] != "number":
        return table.kinds[column] == "date"
    spelled = spell(np.array(table.samples[column], dtype=object))
    return bool(np.mean(~np.isnat(spelled.dates(False))) > 0.6)


def _times_beside(
    table: Table, date: tuple[str, ...], dates: list[tuple[str, ...]]
) -> list[tuple[str, ...]]:
    """The clocks that go with a date, or else the numbers of its hours or intervals."""
    order = list(table.cells)

    def owner(column: str) -> tuple[str, ...]:
        """The date that is named most alike, and of those the nearest, rather to the left."""
        alike = [d for d in dates if side_of(d[0]) == side_of(column)] or dates
        alike = [d for d in alike if zone_in(d[0]) == zone_in(column)] or alike
        return min(alike, key=lambda d: abs(order.index(d[-1]) + 0.6 - order.index(column)))

    def are_numbers(column: str) -> bool:
        sample = table.samples[column]
        return 2 * sum(re.match(NUMBER, cell) is not None for cell in sample) > len(sample)

    others = [c for c in table.holding("clock", "number", "text") if c not in date]
    others = [c for c in others if not says(c, "duration", "zone") and (c,) not in dates]
    clocks = [c for c in others if table.kinds[c] == "clock" and owner(c) == date]
    numbers = [c for c in others if are_numbers(c) and owner(c) == date]
    numbers = [c for c in numbers if not says(c, "price", "load", "energy", "day")]
    hours = sorted(saying(numbers, "hour"), key=lambda c: (side_of(c) is None, len(c)))
    if clocks and not (hours and hours[0] not in clocks and set(clocks) <= set(numbers)):
        return [(column,) for column in clocks]
    if hours:
        finer = saying(numbers, "minute") or saying(numbers, "interval")
        finer = [c for c in finer if c not in hours and set(table.samples[c]) != {"0"}]
        first_of_each_side = {side_of(column): column for column in reversed(hours)}
        return [(column, *finer[:1]) for column in hours if column in first_of_each_side.values()]
    fractions = [c for c in saying(others, "time") if all(re.fullmatch(r"0([.,]\d+)?", x) for x in table.samples[c])]
    headed = saying(numbers, "interval") or saying(numbers, "time")
    if fractions or headed:
        return [(column,) for column in fractions or headed[:1]]
    return [(column,) for column in numbers if _counts_within_days(table, date, column)][:1]


def _counts_within_days(table: Table, date: tuple[str, ...], column: str) -> bool:
    """Whatever its language: it starts each day at 0 or 1, and goes on by ones for most of one."""
    first_day = np.all([table[part] == table[part][0] for part in date], axis=0)
    seen = {int(cell) for cell in set(table[column][first_day]) if cell.isdecimal()}
    return len(seen) >= 23 and min(seen) <= 1 and len(seen) >= max(seen) - 1


def _moment(table: Table, date: tuple[str, ...], within: tuple[str, ...]) -> Moment:
    counted = False
    if within:
        sample = table.samples[within[0]]
        found = [number for cell in sample if (number := re.match(NUMBER, cell))]
        if table.kinds[within[0]] == "clock":
            counted = len(found) == len(sample) and says(within[0], "hour") and side_of(within[0]) == "end"
        else:  # 830 and 0.25 are clocks
            counted = 2 * len(found) > len(sample) and max(int(n[1]) for n in found) <= 300
            counted &= not (says(within[0], "time") and any(re.match(r"0[.,]\d*[1-9]|0\d\d\d", c) for c in sample))
    moment = Moment(date, within, counted)
    return replace(moment, zone_column=_zone_column(table, moment))


def _zone_column(table: Table, moment: Moment) -> str | None:
    order = list(table.cells)
    if zone_in(moment.heading)[1]:
        return None

    def names_zones(column: str) -> bool:
        return all(not np.isnan(offset_of(c)) or zone_in(c)[0] for c in set(table.samples[column]))

    found = list(filter(names_zones, saying(table.holding("text", "number"), "zone")))
    found = [column for column in found if side_of(column) == moment.side] or found
    return min(found, key=lambda c: abs(order.index(c) - 0.6 - order.index(moment.columns[-1])), default=None)


def _is_range(sample: list[str]) -> bool:
    """In "00:00-01:00" the second time could be an offset, unless it differs from row to row."""
    if 2 * sum(bool(DATE_RANGE.fullmatch(c) or CLOCK_RANGE.fullmatch(c)) for c in sample) > len(sample):
        return True
    ends = [found[2] for cell in sample if (found := re.fullmatch(_FROM_AND_TO, cell))]
    return len(set(ends)) > 2


def _halves(table: Table, moment: Moment) -> list[Moment]:
    if not _is_range(table.samples[moment.columns[-1]]):
        return [moment]
    return [replace(moment, half=0, counted=False), replace(moment, half=1, counted=False)]
