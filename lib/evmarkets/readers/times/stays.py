"""Which of a table's times are a stay's arrival and departure, and those times in UTC."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from evmarkets.arrays import require
from evmarkets.errors import InputError
from evmarkets.readers.options import Columns
from evmarkets.readers.tables import Table
from evmarkets.readers.tables.faults import Faults
from evmarkets.readers.tables.numbers import numbers
from evmarkets.readers.times.moments import (
    Moment,
    best_by,
    has_time_of_day,
    moments_in,
    named_moments,
    states_its_zone,
)
from evmarkets.readers.times.pairing import side_of
from evmarkets.readers.times.stamps import DAY, NO_ZONE, Calendar, Stamps, counts, read_stamps
from evmarkets.readers.words import saying, says, words

_SECONDS = {r"h|hrs?|hours?": 3600, r"mins?|minutes?": 60, r"s|secs?|seconds?": 1}
_PLACEHOLDERS_END = pd.Timestamp("1971")  # exports write 1900 or 1970 for a time that they lack


def stay_times(
    table: Table, calendar: Calendar, arrival: Columns, departure: Columns
) -> tuple[Moment, Moment | str]:
    """The arrival, and the departure or else the column of durations. The user may name either."""
    moments = best_by(moments_in(table), lambda moment: has_time_of_day(table, moment))
    arrivals, departures = (_by_heading(table, moments, e) for e in ("arrival", "departure"))
    durations = saying(table.holding("clock", "number"), "duration")
    durations = [c for c in durations if not any(c in moment.columns for moment in moments)]
    if arrival:
        arrivals = named_moments(table, arrival, "--arrival-column")[:1]
    if departure:
        names = [departure] if isinstance(departure, str) else departure
        durations = [
            c for c in durations if [c] == [table.named(n, "--departure-column") for n in names]
        ]
        departures = [] if durations else named_moments(table, names, "--departure-column")[-1:]

    # In any language: of just two times, the one is the arrival and the other the departure.
    taken = [known.columns for known in arrivals + departures]
    rest = [moment for moment in moments if moment.columns not in taken]
    if not arrivals and not departures and len(rest) == 2 and not departure:
        first, second = read_stamps(table, rest, calendar)
        backward = np.mean(second.wall < first.wall) > 0.5 and rest[0].date != rest[1].date
        arrivals, departures = [rest[int(backward)]], [rest[1 - int(backward)]]
    elif len(rest) == 1 and not arrivals and (departures or durations):
        arrivals = rest
    elif len(rest) == 1 and arrivals and not departures and not durations:
        departures = [m for m in rest if not says(m.heading, "about_the_record", "not_the_stay")]

    came = _one(table, arrivals, "arrival", calendar)
    parked = [column for column in durations if not says(column, "charging", "not_the_stay")]
    if departures or not durations:
        left = _one(table, departures, "departure", calendar)
        # With one date for both clocks, only a duration can tell of a stay of several days.
        with_a_unit = [c for c in parked if table.kinds[c] == "clock" or _seconds_in(c)]
        if left.date != came.date or departure or len(with_a_unit) != 1:
            return came, left
        return came, with_a_unit[0] if _durations(table, with_a_unit[0]).max() >= DAY else left
    column = table.choose(parked or durations, None, "durations", "--departure-column")
    if not parked and not departure:
        table.warn(f"it gives no departure, so each stay ends with its {column}")
    return came, column


def _by_heading(table: Table, moments: list[Moment], event: str) -> list[Moment]:
    """A plug's times come before a session's, and those before the times of the charging itself."""
    return best_by(
        [m for m in moments if m.side == ("start" if event == "arrival" else "end")],
        lambda moment: not says(moment.heading, "not_the_stay"),
        lambda moment: says(moment.heading, event),
        lambda moment: not says(moment.heading, "charging"),
        lambda moment: states_its_zone(table, moment),
        lambda moment: not moment.counted,
    )


def _one(table: Table, moments: list[Moment], event: str, calendar: Calendar) -> Moment:
    option = f"--{event}-column"
    if not moments:
        raise InputError(
            f"{table.name}: no column is clearly the {event}; name it with {option}, given twice "
            "for a date and a time"
        )
    if len(moments) > 1:
        anywhere = replace(calendar, given_zone=calendar.given_zone or "UTC")
        first, *others = (each.utc(False) for each in read_stamps(table, moments, anywhere))
        if any(np.any(abs(first - other) >= pd.Timedelta("1min")) for other in others):
            table.choose([m.heading for m in moments], None, f"columns of {event}s", option)
    return moments[0]


def instants(
    table: Table, arrival: Moment, until: Moment | str, calendar: Calendar, faults: Faults
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex, str]:
    """Arrivals and departures in UTC, and in words the zone that they were in.

    In autumn's repeated hour a time is read as the earlier, unless the stay would run backward.
    """
    moments = [arrival, until] if isinstance(until, Moment) else [arrival]
    ending = until.columns if isinstance(until, Moment) else (until,)
    stamps = [_with_hours(table, each) for each in read_stamps(table, moments, calendar)]
    if isinstance(until, str) or stamps[1].wall.hasnans:
        unfinished = np.any([table.is_missing(column) for column in ending], axis=0)
        require(
            not unfinished.all(),
            f"{table.name}: no stay has a {ending[-1]}; give --departure-column",
        )
        faults.leave_out(unfinished, f"stays without a {ending[-1]}")

    start, end = (_checked(table, each, faults) for each in (stamps[0], stamps[-1]))
    if isinstance(until, str):
        end = start + _durations(table, until)
        faults.add(until, end.isna(), "is not a duration")
    elif (end < start).any():
        end = end.where(end >= start, stamps[1].utc(True))
        if until.date == arrival.date and (overnight := end < start).any():
            table.warn(
                f"it gives one date, so stays are taken to end the next day: {overnight.sum():,}"
            )
            end = end.where(~overnight, stamps[1].shifted(DAY).utc(False))
            faults.add(ending, end.isna(), "is a time that the clocks skipped: check --tz")
    faults.add(ending, end < start, f"is before its {arrival.heading}")
    return start, end, stamps[0].zone


def _checked(table: Table, stamps: Stamps, faults: Faults) -> pd.DatetimeIndex:
    columns, times = stamps.moment.columns, stamps.utc(False)
    table.refuse(columns, stamps.unplaced, NO_ZONE)
    midnights = not has_time_of_day(table, stamps.moment) and stamps.wall.notna().any()
    if midnights and not np.any(stamps.wall > stamps.wall.normalize()):
        lacking = f"{columns[0]} has no time of day"
        unused = [c for c in table.holding("number", "clock", "text") if c not in columns]
        unused = [
            c for c in saying(unused, "time", "hour") if side_of(c) in (None, stamps.moment.side)
        ]
        if not all(says(column, "duration", "zone", "day") for column in unused):
            raise InputError(
                f"{table.name}: {lacking}; name a date and then a time by giving --arrival-column "
                "and --departure-column twice each"
            )
        table.warn(f"{lacking}, so its times are midnights")
    faults.add(columns, stamps.wall.isna(), "is not a date and time")
    faults.add(columns, stamps.wall < _PLACEHOLDERS_END, "stands for a time that is not known")
    faults.add(
        columns, times.isna(), f"is a time that the clocks of {stamps.zone} skipped: check --tz"
    )
    return times


def _with_hours(table: Table, stamps: Stamps) -> Stamps:
    """A stay's numbered hour is that of the clock."""
    if not stamps.moment.counted:
        return stamps
    hour, *minute = stamps.moment.within
    if says(hour, "interval") or (minute and not says(minute[0], "minute")):
        raise InputError(
            f"{table.name}: {stamps.moment.heading} is no time of day; name one with "
            "--arrival-column and --departure-column"
        )
    minutes = 60 * counts(table, hour).number + (counts(table, minute[0]).number if minute else 0)
    return stamps.shifted(pd.to_timedelta(minutes.where(minutes <= 1440).to_numpy(), unit="min"))


def _seconds_in(heading: str) -> int:
    """The unit of a duration, or 0 if it has none."""
    units = [n for unit, n in _SECONDS.items() if re.search(rf"\b({unit})\b", words(heading))]
    return units[0] if len(units) == 1 else 0


def _durations(table: Table, column: str) -> pd.TimedeltaIndex:
    if table.kinds[column] == "clock":
        parts = table.cells[column].str.extract(r"^(\d{1,5}):(\d\d)(?::(\d\d))?$").astype(float)
        seconds = (3600 * parts[0] + 60 * parts[1] + parts[2].fillna(0)).to_numpy()
    else:
        advice = "add (h), (min) or (s) to that heading, or give --departure-column"
        require(_seconds_in(column), f"{table.name}: {column} states no unit; {advice}")
        seconds = numbers(table, column) * _seconds_in(column)
    return pd.to_timedelta(np.where(np.abs(seconds) < 1e9, np.rint(seconds), np.nan), unit="s")
