"""One explicit description of a table of prices or loads, worked out before any of it is read."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from evmarkets.errors import InputError
from evmarkets.readers.layouts import Layout, layout_of
from evmarkets.readers.options import Options
from evmarkets.readers.selection import select_rows, value_column
from evmarkets.readers.tables import Table
from evmarkets.readers.tables.numbers import numbers
from evmarkets.readers.tables.table import listed
from evmarkets.readers.tables.wide import VALUES, one_row_an_interval
from evmarkets.readers.times.intervals import Timing
from evmarkets.readers.times.moments import (
    Moment,
    has_time_of_day,
    moments_in,
    named_moments,
    states_its_zone,
)
from evmarkets.readers.times.stamps import Calendar, read_stamps
from evmarkets.readers.units import Unit, price_unit, quantity_unit, settle, stated_unit
from evmarkets.readers.words import key, says

What = Literal["price", "load"]
UNITS = {
    "price": {"mwh": "per MWh", "kwh": "per kWh", "cents": "cents/kWh"},
    "load": {"w": "W", "kw": "kW", "mw": "MW", "wh": "Wh", "kwh": "kWh", "mwh": "MWh"},
}


@dataclass(frozen=True, eq=False)
class Description:
    what: What
    table: Table  # only the rows of the series, one for each interval
    layout: Layout
    chosen: dict[str, str]  # the cells that those rows were chosen by
    timing: Timing
    column: str
    unit: Unit


def describe(table: Table, what: What, options: Options, shape_only: bool = False) -> Description:
    """The user's options come first, then the contents, the headings and the known layouts.

    What would change a number and stays unclear is an InputError that names the option for it.
    """
    if options.unit not in (None, *UNITS[what]):
        raise InputError(f"unit must be one of {', '.join(UNITS[what])}")
    if len(table.overlong):
        cause = "more cells than the header has; a delimiter within a cell needs quotes around it"
        raise InputError(f"{table.name}, {table.place(table.is_overlong())}: {cause}")
    layout = layout_of(table)
    if layout.unplaced and (extra := table.find(layout.unplaced)):
        cause = "is a 25th hour whose place the file does not give"
        table.refuse(extra, ~table.is_missing(extra), cause)
    long = table if options.column in table.cells else one_row_an_interval(table)
    if long is not table:
        options = replace(options, column=VALUES)
    table, chosen = select_rows(long, layout, options)

    moments = moments_in(table)
    timing = _timing(table, moments, layout, options)
    taken = [*timing.columns, *(column for moment in moments for column in moment.columns)]
    column = value_column(table, what, layout, options, chosen, taken)
    table = table.rows(~table.is_missing(column) | ~table.is_missing(timing.first.date[0]))
    if table.is_missing(column).all():
        raise InputError(f"{table.name}: {column} has no values; name another with --column")
    unit = _unit(table, what, column, layout, options.unit, shape_only)
    return Description(what, table, layout, chosen, timing, column, unit)


def _timing(table: Table, moments: list[Moment], layout: Layout, options: Options) -> Timing:
    day_first = layout.day_first if options.day_first is None else options.day_first
    calendar = Calendar(day_first, layout.zone, options.tz)
    if options.time_column:
        named = named_moments(table, options.time_column, "--time-column")
        moments = named + [m for m in moments if m.side == "end" and m not in named]
    else:
        named = moments = _likeliest(table, moments)
    if not named:
        raise InputError(f"{table.name}: no column holds dates; name one with --time-column")

    stated = {moment: states_its_zone(table, moment) for moment in moments}
    order = {"start": 0, None: 1, "end": 2}
    ranks = {m: (not stated[m], m.counted, order[m.side]) for m in named}
    first, *rivals = [moment for moment in named if ranks[moment] == min(ranks.values())]
    ends = [m for m in moments if m.side == "end" and stated[m] == stated[first] and not m.counted]
    if rivals:
        ends = _ends_among(table, first, rivals, calendar) + ends
    side = options.stamps or first.side
    if first.counted or first.side == "end" or (options.time_column and side == "end"):
        ends = []
    if side is None and layout.stamps:
        short = any(":00" not in cell[cell.find(":") :][:3] for cell in table[first.columns[-1]][:50])
        side = "end" if layout.stamps == "end" or short else "start"
    minutes = options.minutes or (layout.minutes if first.counted else None)
    return Timing(first, next(iter(ends), None), side, minutes, calendar)


def _likeliest(table: Table, moments: list[Moment]) -> list[Moment]:
    """Rather those that vary, have a time of day, and are not about when a row was published."""
    for is_better in (
        lambda moment: any((table[c] != table[c][0]).any() for c in moment.columns),
        lambda moment: has_time_of_day(table, moment),
        lambda moment: not says(moment.heading, "about_the_record"),
    ):
        moments = list(filter(is_better, moments)) or moments
    return moments


def _ends_among(table: Table, first: Moment, rivals: list[Moment], calendar: Calendar) -> list[Moment]:
    """Headings do not tell these apart, so they must be the same times, or each interval's end."""
    zone = calendar.given_zone or "UTC"
    ours, *theirs = read_stamps(table, [first, *rivals], replace(calendar, given_zone=zone))
    ends = []
    for other in theirs:
        if ours.wall.equals(other.wall) and not first.counted or ours.utc().equals(other.utc()):
            continue
        step = pd.Series(ours.wall.unique().sort_values()).diff().min()
        if first.side or np.mean(other.wall - ours.wall == step) < 0.7:
            choices = listed([moment.heading for moment in (first, *rivals)])
            raise InputError(f"{table.name} has several times; choose with --time-column from: {choices}")
        ends.append(other.moment)
    return ends


def _unit(
    table: Table, what: What, column: str, layout: Layout, wanted: str | None, shape_only: bool
) -> Unit:
    parse = price_unit if what == "price" else quantity_unit
    stated = None if layout.price and what == "price" else stated_unit(table, column, parse)
    if stated is None and (known := parse(getattr(layout, f"{what}_unit") or "")):
        stated = replace(known, source="its publisher")
    if wanted == "kwh" and stated and stated.name == "cents/kWh":
        wanted = None  # it agrees, and the file says more
    option = "--unit " + "|".join(UNITS[what])
    if unit := settle(table, stated, parse(UNITS[what].get(wanted or "", "")), option):
        return unit

    size = np.abs(numbers(table, column))
    typical = np.nanpercentile(size, 90) if np.isfinite(size).any() else np.inf
    unstated = f"{column} states no unit"
    if what == "price":
        if 0 < typical < 2:
            table.warn(f"{unstated}, and is small for the price of a MWh; for a kWh give --unit kwh")
        return Unit("per MWh", 1.0, source="no statement")
    if not shape_only and key(column) not in ("load", "demand"):
        if says(column, "metered") and typical < 1000:
            raise InputError(f"{table.name}: {unstated}: give {option}")
        table.warn(f"{unstated}, and is taken to be in MW; if it is not, give --unit")
    return Unit("MW", 1.0, source="no statement")
