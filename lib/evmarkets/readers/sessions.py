"""Charging records from any operator's export: describe the table, then apply that."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats, require
from evmarkets.readers.layouts import layout_of
from evmarkets.readers.options import Columns, Decimal, Options
from evmarkets.readers.series import told
from evmarkets.readers.stay_columns import StayColumns, describe_stays
from evmarkets.readers.tables import Source, Table, open_table
from evmarkets.readers.tables.faults import Faults
from evmarkets.readers.tables.numbers import numbers
from evmarkets.readers.tables.table import place_name
from evmarkets.readers.times import STAMP
from evmarkets.readers.times.stamps import Calendar
from evmarkets.readers.times.stays import instants
from evmarkets.readers.times.zones import local_zone
from evmarkets.readers.units import Unit

_LARGEST = 1e12


def read_sessions(
    source: Source,
    *,
    max_kw: float | None = None,
    tz: str | None = None,
    day_first: bool | None = None,
    arrival_column: Columns = None,
    departure_column: Columns = None,
    energy_column: str | None = None,
    energy_unit: Literal["wh", "kwh", "mwh"] | None = None,
    power_column: str | None = None,
    drop_bad_rows: bool = False,
    encoding: str | None = None,
    decimal: Decimal | None = None,
) -> pd.DataFrame:
    """Rows of `session`, `arrival` and `departure` in UTC, `energy_kwh` and `max_kw`.

    `max_kw` serves the stays that state none. One without a departure is left out, with a warning.
    The options are those of `evmarkets stays`, and `attrs["understood"]` says how it was read.
    """
    require(max_kw is None or 0 < max_kw < np.inf, "--max-kw must be a positive number")
    options = Options(tz, day_first)
    table = open_table(source, encoding, decimal, outermost=True)
    with table.listing_headings():
        layout, faults = layout_of(table), Faults(table)
        calendar = Calendar.of(layout, options)
        named = arrival_column, departure_column, energy_column, energy_unit, power_column
        columns = describe_stays(table, calendar, *named)
        arrival, departure, zone = instants(
            table, columns.arrival, columns.departure, calendar, faults
        )
        energy = _amounts(table, columns.energy, columns.energy_unit, faults)
        faults.add(columns.energy, np.isnan(energy), "is not a number")
        power = _power(table, columns, max_kw, faults)
        keep = faults.rows_to_keep(drop_bad_rows)

    names = table[columns.label] if columns.label else list(map(place_name, table.cells.index))
    stays = {"arrival": arrival, "departure": departure, "energy_kwh": energy, "max_kw": power}
    rows = pd.DataFrame({"session": names} | stays)
    rows = rows if keep.all() else rows[keep].reset_index(drop=True)
    rows.attrs["zone"] = local_zone(table, layout.zone, options.tz)
    rows.attrs["understood"] = _understood(table, columns, zone, rows)
    return told(rows)


def _amounts(table: Table, column: str, unit: Unit, faults: Faults) -> Floats:
    """In kWh or in kW, and NaN where there is no number."""
    values = numbers(table, column)
    faults.add(column, values < 0, "is negative")
    faults.add(column, values > _LARGEST, "is too large")
    return np.clip(values, 0, _LARGEST) * (unit.factor * 1e3)


def _power(table: Table, columns: StayColumns, max_kw: float | None, faults: Faults) -> Floats:
    power = np.full(len(table), np.nan)
    if columns.power:
        power = _amounts(table, columns.power, columns.power_unit, faults)
        if (unread := np.isnan(power)).any():
            faults.add(columns.power, unread & ~table.is_missing(columns.power), "is not a number")
    if max_kw is not None:
        return np.where(np.isnan(power), max_kw, power)
    advice = "no charger power; give --max-kw"
    require(np.isfinite(power).any(), f"{table.name}: {advice}, or name it with --power-column")
    faults.add((), np.isnan(power), advice)
    return power


def _understood(table: Table, columns: StayColumns, zone: str, rows: pd.DataFrame) -> str:
    until = columns.departure
    end = f"duration {until!r}" if isinstance(until, str) else f"departure {until.heading!r}"
    parts = [
        table.header,
        f"arrival {columns.arrival.heading!r} and {end}, in {zone}",
        f"energy {columns.energy!r} in {columns.energy_unit}",
        columns.power and f"power {columns.power!r} in {columns.power_unit}",
        f"{len(rows):,} stays from {rows.arrival.min():{STAMP}} to {rows.departure.max():{STAMP}}",
        f"mean {rows.energy_kwh.mean():.6g} kWh",
    ]
    return f"{Path(table.name).name}: {'; '.join(filter(None, parts))}"
