"""Which of a table's times place the intervals of a series, and whether they start or end them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evmarkets.errors import InputError
from evmarkets.readers.layouts import Layout
from evmarkets.readers.options import Options, Side
from evmarkets.readers.tables import Table
from evmarkets.readers.times.intervals import Timing, intervals
from evmarkets.readers.times.moments import (
    Moment,
    best_by,
    has_time_of_day,
    named_moments,
    states_its_zone,
)
from evmarkets.readers.times.spelling import spell
from evmarkets.readers.times.stamps import Calendar, read_stamps
from evmarkets.readers.words import says


def timing_of(table: Table, moments: list[Moment], layout: Layout, options: Options) -> Timing:
    calendar = Calendar.of(layout, options)
    if options.time_column:
        moments = named_moments(table, options.time_column, "--time-column")
    if not moments:
        raise InputError(f"{table.name}: no column holds dates; name one with --time-column")
    moments = best_by(
        moments,
        lambda moment: any(map(table.varies, moment.columns)),
        lambda moment: not says(moment.heading, "about_the_record"),
        lambda moment: has_time_of_day(table, moment) or (len(table) == 1 and bool(moment.side)),
    )
    alike = best_by(moments, lambda m: states_its_zone(table, m), lambda m: not m.counted)
    first, *rivals = best_by(alike, lambda m: m.side == "start", lambda m: m.side is None)
    ends = _ends_among(table, first, rivals, calendar) if rivals else []
    if first.side != "end" and not first.counted:
        ends += [moment for moment in alike if moment.side == "end"]

    side = options.stamps or first.side or _side_by_layout(table, first, layout)
    if side is None and not ends and not first.counted:
        side = _side_by_another(table, first, moments, calendar)
    minutes = options.minutes or (layout.minutes if first.counted else None)
    return Timing(first, next(iter(ends), None), side, minutes, calendar)


def _ends_among(
    table: Table, first: Moment, rivals: list[Moment], calendar: Calendar
) -> list[Moment]:
    """Headings do not tell these apart, so they must be the same times, or each interval's end."""
    anywhere = replace(calendar, given_zone=calendar.given_zone or "UTC")
    ours, *theirs = read_stamps(table, [first, *rivals], anywhere)
    step = pd.Series(ours.wall.unique().sort_values()).diff().min()
    others = [each for each in theirs if not ours.utc().equals(each.utc())]
    if any(first.side or np.mean(each.wall - ours.wall == step) < 0.7 for each in others):
        table.choose([m.heading for m in (first, *rivals)], None, "times", "--time-column")
    return [each.moment for each in others]


def _side_by_layout(table: Table, first: Moment, layout: Layout) -> Side | None:
    if layout.stamps == "end if under an hour":
        return "end" if np.any(spell(table[first.date[0]]).time % 3600e6 > 0) else "start"
    return layout.stamps


def _side_by_another(
    table: Table, first: Moment, moments: list[Moment], calendar: Calendar
) -> Side | None:
    """A bare time in UTC may stand beside a local one that is said to end its interval."""
    ending = [moment for moment in moments if moment.side == "end"]
    if not ending or any(moment.side == "start" for moment in moments):
        return None
    try:
        ends = intervals(table, Timing(ending[0], None, "end", None, calendar)).end
    except InputError:
        advice = "if it ends its interval too, give --stamps end"
        table.warn(f"{first.heading} stands beside {ending[0].heading}; {advice}")
        return None
    return "end" if np.mean(ends == read_stamps(table, [first], calendar)[0].utc()) > 0.5 else None
