"""The columns that say when within its day a row is: a clock, or an hour's or interval's number."""

import re

import numpy as np

from evmarkets.readers.options import Side
from evmarkets.readers.tables import Table
from evmarkets.readers.times.zones import zone_in
from evmarkets.readers.words import key, saying, says, words

Date = tuple[str, ...]  # one column, which may hold the time of day too, or a year, month and day

# An hour's or interval's number: "7", "HE 07", "07:00", "02X" for a repeated hour, or "H7Q2".
NUMBER = r"(?i)^(?:[a-z]{1,4} ?)?(\d{1,4})(?:\.0+|:00|:00:00)?(?:Q([1-4]))?\s*(?:A|([XB*]|DST))?$"
_MOST_IN_A_DAY = 300  # five minutes each, in 25 hours


def side_of(heading: str) -> Side | None:
    start, end = says(heading, "start", "arrival"), says(heading, "end", "departure")
    return None if start == end else "start" if start else "end"


def times_beside(table: Table, date: Date, dates: list[Date]) -> list[tuple[str, ...]]:
    """The clocks that go with one of the `dates`, or else the numbers of its hours or intervals."""
    others = [
        column
        for column in table.holding("clock", "number", "text")
        if column not in date
        and (column,) not in dates
        and _owner(table, column, dates) == date
        and (_is_no_duration(table, date[0], column) or not says(column, "duration", "zone"))
    ]
    clocks = [column for column in others if table.kinds[column] == "clock"]
    numbers = [column for column in others if _may_count(table, date, column)]
    hours = sorted(saying(numbers, "hour"), key=lambda c: (side_of(c) is None, len(c)))
    # Beside "Hour Ending", a clock of whole hours adds nothing, and does not say which end it is.
    if clocks and not (hours and hours[0] not in clocks and set(clocks) <= set(numbers)):
        return [(column,) for column in [c for c in clocks if side_of(c)] or clocks]
    if hours:
        finer = saying(numbers, "minute") or saying(numbers, "interval")
        finer = [c for c in finer if c not in hours and set(table.samples[c]) != {"0"}]
        one_a_side = {side_of(column): column for column in reversed(hours)}.values()
        return [(column, *finer[:1]) for column in hours if column in one_a_side]
    found = [c for c in saying(others, "time") if not says(c, "price", "load", "metered")]
    found = [column for column in found if _are_clocks(table.samples[column])]
    found = found or saying(numbers, "interval")[:1] or saying(numbers, "time")
    found = found or [column for column in numbers if _counts_within_days(table, date, column)][:1]
    return [(column,) for column in found]


def is_counted(table: Table, column: str) -> bool:
    """Whether it numbers hours or intervals. 830, 0800 and 0.25 are clocks."""
    sample = table.samples[column]
    found = [int(number[1]) for cell in sample if (number := re.match(NUMBER, cell))]
    if table.kinds[column] == "clock":
        return len(found) == len(sample) and says(column, "hour") and side_of(column) == "end"
    like_a_clock = any(re.match(r"0[.,]\d*[1-9]|0\d\d\d", cell) for cell in sample)
    return 2 * len(found) > len(sample) and max(found) <= _MOST_IN_A_DAY and not like_a_clock


def _owner(table: Table, column: str, dates: list[Date]) -> Date:
    """The date that is named most alike, and of those the nearest, rather to the left."""
    order = list(table.cells)
    alike = [date for date in dates if side_of(date[0]) == side_of(column)] or dates
    alike = [date for date in alike if zone_in(date[0]) == zone_in(column)] or alike
    return min(alike, key=lambda date: abs(order.index(date[-1]) + 0.6 - order.index(column)))


def _is_no_duration(table: Table, date: str, column: str) -> bool:
    """As a Connection Time is none beside a Connection Date, or beside a Disconnection Time."""
    sides = {side_of(clock) for clock in table.holding("clock")}
    in_a_pair = table.kinds[column] == "clock" and side_of(column) and {"start", "end"} <= sides
    return bool(in_a_pair) or key(date).replace("date", "time") == key(column)


def _may_count(table: Table, date: Date, column: str) -> bool:
    sample = table.samples[column]
    if 2 * sum(re.match(NUMBER, cell) is not None for cell in sample) <= len(sample):
        return False
    if says(column, "price", "load", "energy", "day"):
        return False
    if ":" in table.samples[date[0]][0] and not table.varies(column) and not side_of(column):
        return False  # it only repeats the date's own midnight
    # Where each day has one row, a "Peak hour" does not place it.
    plainly = side_of(column) or len(words(column).split()) == 1
    return bool(plainly) or len(table) == 1 or table.cells.duplicated(list(date)).any()


def _are_clocks(sample: list[str]) -> bool:
    """Shares of a day, as a spreadsheet holds a time, or times such as 08.30."""
    forms = r"0([.,]\d+)?", r"[012]?\d\.[0-5]\d"
    return set(sample) != {"0"} and any(all(re.fullmatch(f, c) for c in sample) for f in forms)


def _counts_within_days(table: Table, date: Date, column: str) -> bool:
    """Whatever its language: it starts a day at 0 or 1, and goes on by ones for most of one."""
    first_day = np.all([table[part] == table[part][0] for part in date], axis=0)
    seen = {int(cell) for cell in set(table[column][first_day]) if cell.isdecimal()}
    return len(seen) >= 23 and min(seen) <= 1 and len(seen) >= max(seen) - 1
