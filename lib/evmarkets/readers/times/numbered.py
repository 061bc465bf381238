"""Intervals that are given as a date and the number of an hour, or of a shorter part of the day."""

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats
from evmarkets.errors import InputError
from evmarkets.readers.options import Side
from evmarkets.readers.tables import Table
from evmarkets.readers.times.stamps import DAY, Stamps, counts
from evmarkets.readers.words import saying, says
from evmarkets.units import HOUR


def numbered_intervals(
    table: Table, days: Stamps, side: Side | None, minutes: int | None
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex, Side]:
    """Starts and ends in UTC, and which of them the numbers are: counting from 1 gives the ends."""
    column, *finer = days.moment.within
    found = counts(table, column)
    number = found.number.to_numpy()
    table.refuse(column, np.isnan(number), "is not the number of an hour or an interval")
    in_parts = bool(finer) or found.quarter.notna().all()
    hourly = in_parts or (
        says(column, "hour") and not says(column, "interval") and not minutes and number.max() < 46
    )
    unit = np.full(len(number), 60.0) if hourly else _minutes_each(table, days, number, minutes)
    table.refuse(column, number * unit > 25 * 60, "lies beyond the end of its day")
    if side is None and number.min() == 1 and number.max() == 23 and hourly:
        side = "end" if (days.shifted(DAY).utc(False) - days.utc(False) < DAY).all() else None
    side = side or _side(table, column, number, hourly and not found.quarter.notna().all())
    since, length = (number - (side == "end")) * unit, unit
    table.refuse(column, since < 0, "cannot end an interval of its day; give --stamps start")
    if in_parts:
        into_hour, length = _parts(table, finer, found.quarter.to_numpy(), minutes)
        since = since + into_hour

    flags = [
        table.cells[c].str.upper().isin(["Y", "TRUE"]) for c in saying(table.cells, "repeated_hour")
    ]
    repeat = np.any([found.repeat, *flags], axis=0)
    start = _starts(days, pd.to_timedelta(since, unit="min"), length, repeat, side)
    return start, start + pd.to_timedelta(length, unit="min"), side


def _minutes_each(table: Table, days: Stamps, number: Floats, minutes: int | None) -> Floats:
    """By how many there are in a day. A market may have gone from hours to quarters."""
    if minutes:
        return np.full(len(number), float(minutes))
    most = pd.Series(number).groupby(days.wall).max().cummax()
    each = pd.Series(np.nan, most.index)
    for length in (60, 30, 15, 10, 5):
        each[(most * length).between(23 * 60 - length, 25 * 60)] = length
    if np.isnan(each.iloc[-1]):
        column = days.moment.within[0]
        raise InputError(
            f"{table.name}: {column} counts to {number.max():g}, which does not tell how long an "
            "interval is: give --minutes"
        )
    return each.bfill().reindex(days.wall).to_numpy()


def _side(table: Table, column: str, number: Floats, hourly: bool) -> Side:
    if number.min() == 0 and (not hourly or number.max() < 24):
        return "start"
    if number.min() > 0 and (not hourly or number.max() >= 24 or says(column, "counted_from_one")):
        return "end"
    raise InputError(
        f"{table.name}: {column} may give the start or the end of each hour: give --stamps start "
        "or --stamps end"
    )


def _parts(
    table: Table, finer: list[str], quarter: Floats, minutes: int | None
) -> tuple[Floats, Floats]:
    """The minutes into its hour at which each row starts, and how many it lasts."""
    part = counts(table, finer[0]).number.to_numpy() if finer else quarter
    table.refuse(finer, ~(part <= 60), "is not a part of an hour")
    if finer and says(finer[0], "minute"):
        length = minutes or np.gcd.reduce(np.r_[part, 60].astype(int))
        return part, np.full(len(part), float(length))
    if not minutes and finer and part.max() not in (2, 4, 6, 12):
        raise InputError(f"{table.name}: it is not clear how long {finer[0]} is: give --minutes")
    length = minutes or (60 / part.max() if finer else 15)
    table.refuse(finer, (part < 1) | (part * length > 60), "is not a part of an hour")
    return (part - 1) * length, np.full(len(part), float(length))


def _starts(
    days: Stamps, since: pd.TimedeltaIndex, length: Floats, repeat: np.ndarray, side: Side
) -> pd.DatetimeIndex:
    """On the day of a clock change, numbers either follow the clock or count on from midnight.

    They count on if they fill that day's 23 or 25 hours exactly.
    """
    midnight = days.utc(False)
    reach = since + pd.to_timedelta(length, unit="min")
    by_day = pd.DataFrame({"since": since, "reach": reach}).groupby(days.wall)
    last, count = by_day.reach.transform("max"), by_day.since.transform("nunique")
    whole = count * pd.to_timedelta(length, unit="min") == last
    counted_on = (whole & (last == days.shifted(DAY).utc(False) - midnight)) | (last > DAY)
    if last.max() > DAY:
        counted_on |= last < DAY

    start = days.shifted(since).utc(repeat if repeat.any() else None)
    if side == "end":  # Some markets drop the label 2 in spring, not 3: hour 3 then starts at 1.
        earlier = days.shifted(since - HOUR).utc()
        start = start.where(start.notna() | earlier.isin(start), earlier)
    return start.where(~counted_on.to_numpy() | midnight.isna(), midnight + since)
