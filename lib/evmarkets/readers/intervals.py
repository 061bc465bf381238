"""When each row of a market's table starts and ends."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evmarkets.errors import InputError
from evmarkets.readers.layouts import Layout
from evmarkets.readers.table import Table, key
from evmarkets.readers.times import Stamps, zone_in_heading
from evmarkets.units import HOUR

_STARTS = (
    r".*(start|begin).*(utc|gmt)|(date)?time(stamp)?utc|utc.*",
    r"mtu.*|.*(start|begin).*|from",
    r"(local)?(datetime|timestamp|time|period|interval)(local|ept|cetcest)?",
)
_ENDS = (
    r"(?!hour|hr).*(?<!week)end(ing|time)?(utc|gmt)",
    r"(?!hour|hr).*(?<!week)end(ing|time)?(local|ept)?|to",
)
_DATE = r"(delivery|publish|operating|opr|trade|trading|local)?(date|day|dt)"
_HOUR = r"hourending|hourend|hrend|he|deliveryhour|oprhr|hour|hr|hourbeginning"
TIME_HEADINGS = "|".join([*_STARTS, *_ENDS, _DATE, _HOUR])

Intervals = tuple[pd.DatetimeIndex, pd.DatetimeIndex]


def intervals(table: Table, layout: Layout) -> Intervals:
    """UTC starts and ends. A row in an hour that the clocks skipped has NaT."""
    date, hour = table.find(_DATE), table.find(_HOUR)
    start = next((c for p in _STARTS for c in table.all(p) if c != hour), None)
    end = table.find(*_ENDS)
    clock_only = (
        start and table.cells[start].str.fullmatch(r"(?i)\d\d?:\d\d(:\d\d)?\s*([ap]m)?").all()
    )
    if date and hour and (start is None or clock_only or key(start) == "interval"):
        return _by_date_and_hour(table, layout, date, hour)

    def utc(column: str, cells: pd.Series | None = None) -> pd.DatetimeIndex:
        return Stamps.parse(table, column, layout.day_first, cells).utc(
            zone_in_heading(column) or layout.zone
        )

    if start and date and clock_only:
        return _from_starts(
            utc(start, table.cells[date].str.split().str[0] + " " + table.cells[start])
        )
    if start and table.cells[start].str.contains(" [-\u2013] ").all():
        both = table.cells[start].str.split(" [-\u2013] ", n=1, expand=True, regex=True)
        first, last = (Stamps.parse(table, start, layout.day_first, both[side]) for side in (0, 1))
        return _with_ends(first, last, zone_in_heading(start) or layout.zone)
    if start and end and zone_in_heading(start) == zone_in_heading(end):
        first, last = (Stamps.parse(table, column, layout.day_first) for column in (start, end))
        return _with_ends(first, last, zone_in_heading(start) or layout.zone)
    column = start or end or date or hour
    if column is None:
        raise InputError(f"{table.name}: it has no column of times")
    stamps = Stamps.parse(table, column, layout.day_first)
    zone = zone_in_heading(column) or layout.zone
    if layout.stamps == "hour_ending" or (column == hour and _ends_its_hour(column)):
        return _from_starts(replace(stamps, wall=stamps.wall - HOUR).utc(zone))
    if column == end or (layout.stamps == "ending_if_short" and stamps.wall.minute.any()):
        return _from_ends(stamps.utc(zone))
    return _from_starts(stamps.utc(zone))


def _ends_its_hour(column: str) -> bool:
    return key(column) not in ("hour", "hr", "hourbeginning")


def _with_ends(first: Stamps, last: Stamps, zone: str | None) -> Intervals:
    """An end on the clock is unclear when the clocks change, so there the usual length serves."""
    start, on_the_clock = first.utc(zone), last.wall - first.wall
    if last.offset.notna().all():
        return start, last.utc(zone)
    usual = pd.Series(on_the_clock).mode()[0]
    odd = (on_the_clock == usual + HOUR) | (on_the_clock == usual - HOUR)
    changing = ~np.asarray(last.utc(zone) - start == on_the_clock)
    return start, start + on_the_clock.where(~(odd & changing), usual)


def _from_starts(start: pd.DatetimeIndex) -> Intervals:
    """A spacing is a step once it repeats: a file may change its step, and a gap stays a gap."""
    times = start.dropna().unique().sort_values()
    spacing = pd.Series(times[1:] - times[:-1], times[:-1])
    steady = spacing.where((spacing == spacing.shift(-1)) & (spacing == spacing.shift(-2)))
    steps = steady.reindex(times).ffill().bfill().fillna(spacing.min() if len(spacing) else HOUR)
    return start, start + pd.TimedeltaIndex(steps.reindex(start))


def _from_ends(end: pd.DatetimeIndex) -> Intervals:
    """Each starts at the stamp before, as these can be irregular, unless that leaves a gap."""
    times = end.dropna().unique().sort_values()
    spacing = pd.Series(times, times).diff()
    usual = spacing.mode()[0] if len(times) > 1 else HOUR
    return end - pd.TimedeltaIndex(spacing.where(spacing < 2 * usual, usual).reindex(end)), end


def _by_date_and_hour(table: Table, layout: Layout, date: str, hour: str) -> Intervals:
    written = table.cells[hour].str.extract(
        r"(?i)^(?:HE?)?\s*(\d\d?)(?:\.0|:00|:00:00)?\s*([X*]?)$"
    )
    number = written[0].astype(float).to_numpy()
    table.refuse(hour, ~(number <= 25), "is not an hour from 0 to 25")
    ending = _ends_its_hour(hour) or layout.stamps == "hour_ending"
    if key(hour) in ("hour", "hr") and not ending:
        ending = number.max() >= 24
        if ending == (number.min() == 0):
            raise InputError(
                f"{table.name}: name the column {hour} 'hour ending' or 'hour beginning'"
            )
    length, into_hour = HOUR, np.zeros(len(number))
    if quarter := table.find("deliveryinterval"):
        length, into_hour = HOUR / 4, (table.numbers(quarter) - 1) / 4

    days = Stamps.parse(table, date, layout.day_first)
    midnight = replace(days, wall=days.wall.normalize())
    since = pd.to_timedelta(number - ending + into_hour, unit="h")
    if number.max() == 25:  # hours are then counted from midnight, and not read off the clock
        start = midnight.utc(layout.zone, np.zeros(len(number), dtype=bool)) + since
        return start, start + length
    flag = table.find("repeatedhourflag|dstflag")
    second_time = (
        (written[1] != "").to_numpy()
        if flag is None
        else table.cells[flag].str.upper().isin(["Y", "TRUE"]).to_numpy()
    )
    start = replace(days, wall=midnight.wall + since).utc(
        layout.zone, second_time if second_time.any() else None
    )
    # Some markets drop the label 2 in spring, not 3. The hour ending at 3 then starts at 1.
    earlier = replace(days, wall=midnight.wall + since - HOUR).utc(layout.zone)
    start = start.where(start.notna() | earlier.isin(start) | (not ending), earlier)
    return start, start + length
