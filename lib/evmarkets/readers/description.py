"""One explicit description of a table of prices or loads, worked out before any of it is read."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from evmarkets.errors import InputError
from evmarkets.readers.layouts import Layout, layout_of
from evmarkets.readers.options import Options
from evmarkets.readers.selection import select_rows
from evmarkets.readers.tables import Table, wide
from evmarkets.readers.tables.numbers import numbers
from evmarkets.readers.times.intervals import Timing
from evmarkets.readers.times.moments import has_time_of_day, moments_in
from evmarkets.readers.times.timing import timing_of
from evmarkets.readers.units import Unit, price_unit, quantity_unit, settle, stated_unit
from evmarkets.readers.values import value_column
from evmarkets.readers.words import key, says

What = Literal["price", "load"]
UNITS = {
    "price": {"mwh": "per MWh", "kwh": "per kWh", "cents": "cents/kWh"},
    "load": {"w": "W", "kw": "kW", "mw": "MW", "wh": "Wh", "kwh": "kWh", "mwh": "MWh"},
}
_LEAST_FOR_A_MWH = 2  # usual prices below this are more likely for a kWh
_LEAST_FOR_A_GRID = 1000  # a usual "consumption" below this is more likely a meter's kWh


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
    if options.column is None and _is_wide(table):
        table, options = (
            wide.one_row_an_interval(table, layout.unplaced),
            replace(options, column=wide.VALUES),
        )
    table, chosen = select_rows(table, layout, options)

    if not (moments := moments_in(table)):
        table = wide.with_the_date_of_the_title(table)
        moments = moments_in(table)
    timing = timing_of(table, moments, layout, options)
    times = [*timing.columns, *(column for moment in moments for column in moment.columns)]
    column = value_column(table, what, layout, options, chosen, times)
    if (blank := table.is_missing(column)).all():
        raise InputError(f"{table.name}: {column} has no values; name another with --column")
    table = table.rows(~blank | ~table.is_missing(timing.first.date[0]))

    unit = _stated_unit(table, what, column, layout, options.unit)
    unit = unit or _assumed_unit(table, what, column, shape_only)
    in_bare_kwh = unit.name == "per kWh" and not options.unit and not says(column, "currency")
    if in_bare_kwh and unit.source == "its heading" and _size(table, column, 50) > _LEAST_FOR_A_MWH:
        table.warn(
            f"{column} names no currency, and is large for a kWh; for cents give --unit cents"
        )
    return Description(what, table, layout, chosen, timing, column, unit)


def _is_wide(table: Table) -> bool:
    """Beside a time of day, numbered columns are homes or zones, and not hours."""
    slots = wide.slots_among(list(table.cells))
    if not slots:
        return False
    rest = replace(table, cells=table.cells.drop(columns=slots))
    timed = [moment for moment in moments_in(rest) if has_time_of_day(rest, moment)]
    return not any(rest.varies(moment.columns[-1]) for moment in timed)


def _stated_unit(
    table: Table, what: What, column: str, layout: Layout, wanted: str | None
) -> Unit | None:
    parse = price_unit if what == "price" else quantity_unit
    stated = None if what == "price" and layout.price else stated_unit(table, column, parse)
    if stated is None and (known := parse(getattr(layout, f"{what}_unit") or "")):
        stated = replace(known, source="its layout")
    if wanted == "kwh" and stated and stated.name == "cents/kWh":
        wanted = None  # it agrees, and the file says more
    given = parse(UNITS[what].get(wanted or "", ""))
    return settle(table, stated, given, "--unit " + "|".join(UNITS[what]))


def _size(table: Table, column: str, percentile: int) -> float:
    sizes = np.abs(numbers(table, column))
    return float(np.nanpercentile(sizes, percentile)) if np.isfinite(sizes).any() else np.nan


def _assumed_unit(table: Table, what: What, column: str, shape_only: bool) -> Unit:
    unstated = f"{column} states no unit"
    if what == "price":
        if 0 < _size(table, column, 90) < _LEAST_FOR_A_MWH:
            table.warn(f"{unstated}, and is small for a MWh; for a kWh give --unit kwh")
        return Unit("per MWh", 1.0)
    if not shape_only and key(column) not in ("load", "demand"):
        if says(column, "metered") and _size(table, column, 50) < _LEAST_FOR_A_GRID:
            raise InputError(f"{table.name}: {unstated}: give --unit {'|'.join(UNITS[what])}")
        table.warn(f"{unstated}, and is taken to be in MW; if it is not, give --unit")
    return Unit("MW", 1.0)
