"""Prices and loads from any market's or meter's export: describe the table, then apply that."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from evmarkets.errors import InputError
from evmarkets.readers import doubts
from evmarkets.readers.description import Description, What, describe
from evmarkets.readers.options import Columns, Decimal, Market, Options, Side
from evmarkets.readers.tables import Source, Table, open_table
from evmarkets.readers.tables.numbers import numbers
from evmarkets.readers.times import STAMP
from evmarkets.readers.times.intervals import Intervals, intervals
from evmarkets.readers.times.stamps import read_stamps
from evmarkets.readers.times.zones import local_zone
from evmarkets.remarks import log
from evmarkets.units import HOUR


def read_prices(
    source: Source | Table,
    *,
    node: str | None = None,
    market: Market | None = None,
    tz: str | None = None,
    day_first: bool | None = None,
    unit: Literal["mwh", "kwh", "cents"] | None = None,
    column: str | None = None,
    time_column: Columns = None,
    stamps: Side | None = None,
    minutes: int | None = None,
    where: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: Decimal | None = None,
) -> pd.DataFrame:
    """Sorted rows of `start` and `end` in UTC, and `price` for a MWh, from a file or a DataFrame.

    Gaps and harmless repeats give a DataWarning, and `attrs["understood"]` says how it was read.
    The options are those of `evmarkets prices`.
    """
    options = Options(
        tz, day_first, time_column, stamps, minutes, node, market, where, column, unit
    )
    return told(read_series(open_table(source, encoding, decimal), "price", options))


def read_loads(
    source: Source | Table,
    *,
    node: str | None = None,
    tz: str | None = None,
    day_first: bool | None = None,
    unit: Literal["w", "kw", "mw", "wh", "kwh", "mwh"] | None = None,
    column: str | None = None,
    time_column: Columns = None,
    stamps: Side | None = None,
    minutes: int | None = None,
    where: Mapping[str, str] | None = None,
    register: bool | None = None,
    market: Market | None = None,
    encoding: str | None = None,
    decimal: Decimal | None = None,
) -> pd.DataFrame:
    """As `read_prices`, with `load` in MW. Energy becomes the mean power over its interval."""
    options = Options(
        tz, day_first, time_column, stamps, minutes, node, market, where, column, unit, register
    )
    return told(read_series(open_table(source, encoding, decimal), "load", options))


def told(rows: pd.DataFrame) -> pd.DataFrame:
    """Log what was understood. The command line and the notebooks show it."""
    log.info(rows.attrs["understood"])
    return rows


def read_series(
    table: Table, what: What, options: Options, shape_only: bool = False
) -> pd.DataFrame:
    """With `shape_only`, a load needs no unit."""
    with table.listing_headings():
        described = describe(table, what, options, shape_only)
        described = _without_stray_blanks(described)
        rows, times = _rows(described)
        if what == "load" and doubts.is_register(described, rows, options.register):
            described, rows, times = _register_rows(described)
        rows = _in_order(described, rows)
    doubts.remark_on_values(described, rows)
    per_hours = np.where(rows.is_energy, (rows.end - rows.start) / HOUR, 1)
    series = rows[["start", "end"]].assign(**{what: rows.value / per_hours})
    series.attrs["zone"] = local_zone(described.table, described.layout.zone, options.tz)
    series.attrs["column"] = described.column
    series.attrs["understood"] = _understood(described, times, series)
    return series


def _without_stray_blanks(described: Description) -> Description:
    """An empty row keeps its interval as a gap, but one at 15:13:27 must not cut another short."""
    table, timing = described.table, described.timing
    blank = table.is_missing(described.column)
    if not blank.any() or timing.last or timing.first.counted:
        return described
    wall = read_stamps(table, [timing.first], timing.calendar)[0].wall
    stray = wall.notna() & (wall != wall.floor("5min"))
    return described if (stray & ~blank).any() else replace(described, table=table.rows(~stray))


def _rows(described: Description) -> tuple[pd.DataFrame, Intervals]:
    """Sorted rows of `start`, `end`, `value` and `is_energy`, indexed by their row of the table."""
    table, column, unit = described.table, described.column, described.unit
    times, values = intervals(table, described.timing), numbers(table, column)
    given = ~table.is_missing(column)
    table.refuse(column, given & np.isnan(values), "is not a number; mend it, or give --column")
    with np.errstate(over="ignore"):
        values = unit.factor * values
    table.refuse(column, np.abs(values) > 1e15, "is too large")
    rows = pd.DataFrame(
        {"start": times.start, "end": times.end, "value": values, "is_energy": unit.is_energy}
    )
    if described.layout.always_24_rows:
        rows = _undo_clock_changes(described, rows)
    lost = rows.index[rows.start.isna() & rows.value.notna()]
    skipped = np.isin(np.arange(len(table)), lost)
    if skipped.any() and not values[skipped].any():
        table.warn(
            f"zeros in the hour that the clocks skipped are left out: {table.place(skipped)}"
        )
    else:
        cause = f"is a time that the clocks of {times.zone} skipped: check --tz and --stamps"
        table.refuse(described.timing.first.columns, skipped, cause)
    cause = "is an interval that does not end after it starts; to use one time, give --time-column"
    table.refuse(described.timing.columns, times.end <= times.start, cause)
    if (blank := ~given & times.start.notna()).any():
        table.warn(f"rows without a {column}: {blank.sum():,}, the first at {table.place(blank)}")
    return rows.dropna().sort_values("start", kind="stable"), times


def _undo_clock_changes(described: Description, rows: pd.DataFrame) -> pd.DataFrame:
    """New England's workbook has a spare row in spring, of zeros or of a mean. In autumn it has
    one row for two hours: their sum if its demand is doubled, or else their mean.
    """
    table = described.table
    for third in rows.index[rows.start.isna() & rows.start.shift().notna() & (rows.value != 0)]:
        if rows.value[third - 1] != 0:
            spare = table.place(rows.index == third - 1)
            table.warn(f"{spare} fills the hour that the clocks skipped, and is left out")
        rows.loc[third, ["start", "end"]] = rows.loc[third - 1, ["start", "end"]]
        rows.loc[third - 1, "value"] = np.nan
    local = rows.start.dt.tz_convert(described.layout.zone)
    once = ((local + HOUR).dt.hour == local.dt.hour) & ~(rows.start + HOUR).isin(rows.start)
    if not once.any():
        return rows
    table.warn(
        f"{table.place(once)} stands for the two hours of a clock change; both get its value"
    )
    if demand := table.find("demand|rtdemand"):
        load = pd.Series(numbers(table, demand))
        rows.loc[once & (load > 1.5 * load.shift()), "value"] /= 2
    return pd.concat([rows, rows[once].assign(start=rows.start + HOUR, end=rows.end + HOUR)])


def _register_rows(described: Description) -> tuple[Description, pd.DataFrame, Intervals]:
    """A register's energy is what it rose by from one reading to the next."""
    timing = described.timing
    if not timing.first.counted:
        timing = replace(timing, first=timing.last or timing.first, last=None, side="end")
    table = described.table.rows(~described.table.is_missing(described.column))
    unit = described.unit if np.ndim(described.unit.factor) == 0 else None
    described = replace(described, timing=timing, table=table if unit else described.table)
    readings, times = _rows(described)
    readings = _in_order(described, readings, quietly=True)
    rises = readings.assign(start=readings.end.shift(), value=readings.value.diff()).iloc[1:]
    if (falls := rises.value < 0).any():
        first = rises.end[falls].iloc[0]
        table.warn(
            f"where the register falls is left out: {falls.sum():,}, the first at {first:{STAMP}}"
        )
    if falls.all():
        raise InputError(f"{table.name}: {described.column} never rises; give --no-register")
    return described, rises[~falls], replace(times, side="a register's reading")


def _in_order(described: Description, rows: pd.DataFrame, quietly: bool = False) -> pd.DataFrame:
    table, repeated = described.table, rows.duplicated()
    distinct = rows[~repeated]
    before = distinct.end.shift()
    if (clash := distinct.start < before).any():
        raise InputError(doubts.why_two_values(described, rows, distinct.start[clash].iloc[0]))
    if repeated.any():
        first = rows.start[repeated].iloc[0]
        table.warn(f"duplicate rows are left out: {repeated.sum():,}, the first at {first:{STAMP}}")
    gaps = pd.DataFrame({"since": before, "until": distinct.start})[distinct.start > before]
    if len(gaps) and not quietly:
        hours = (gaps.until - gaps.since).sum() / HOUR
        span = f"{gaps.since.iloc[0]:{STAMP}} to {gaps.until.iloc[0]:{STAMP}}"
        table.warn(f"gaps: {len(gaps):,}, of {hours:g} h missing in all, the first from {span}")
    return distinct.reset_index(drop=True)


def _understood(described: Description, times: Intervals, series: pd.DataFrame) -> str:
    table, unit, what = described.table, described.unit, described.what
    lengths = ((series.end - series.start) / pd.Timedelta("1min")).unique()
    minutes = f"{lengths.min():g}" + f" to {lengths.max():g}" * (len(lengths) > 1)
    first, last = series.start.iloc[0], series.end.iloc[-1]
    parts = [
        table.header,
        *(f"rows with {column} {cell!r}" for column, cell in described.chosen.items()),
        f"{' + '.join(map(repr, described.timing.columns))} as {times.side}, in {times.zone}",
        f"{what} {described.column!r} {'' if unit.name.startswith('per') else 'in '}{unit}",
        f"{len(series):,} intervals of {minutes} min from {first:{STAMP}} to {last:{STAMP}}",
        f"mean {series[what].mean():.6g} {'per MWh' if what == 'price' else 'MW'}",
    ]
    return f"{Path(table.name).name}: {'; '.join(filter(None, parts))}"
