"""One explicit description of a table of charging records: which column holds what."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evmarkets.arrays import require
from evmarkets.errors import InputError
from evmarkets.readers.options import Columns
from evmarkets.readers.tables import Table
from evmarkets.readers.tables.numbers import numbers
from evmarkets.readers.times.moments import Moment
from evmarkets.readers.times.stamps import Calendar
from evmarkets.readers.times.stays import stay_times
from evmarkets.readers.units import Unit, quantity_unit, settle, stated_unit
from evmarkets.readers.words import key, saying, says

_MOST_KWH, _MOST_KW = 1000, 1000  # a usual stay above these has its unit wrong
_OWN = ("its heading", "its cells")  # a unit from elsewhere may be another column's


@dataclass(frozen=True)
class StayColumns:
    arrival: Moment
    departure: Moment | str  # or else the column of durations
    energy: str
    energy_unit: Unit
    power: str | None
    power_unit: Unit
    label: str | None


def describe_stays(
    table: Table,
    calendar: Calendar,
    arrival_column: Columns,
    departure_column: Columns,
    energy_column: str | None,
    energy_unit: str | None,
    power_column: str | None,
) -> StayColumns:
    """The user's options come first. What stays unclear is an InputError that names the option."""
    require(energy_unit in (None, "wh", "kwh", "mwh"), "energy_unit must be wh, kwh or mwh")
    arrival, departure = stay_times(table, calendar, arrival_column, departure_column)
    energy = table.named(energy_column, "--energy-column") if energy_column else _energy(table)
    power = table.named(power_column, "--power-column") if power_column else _power(table, energy)
    label = next(iter(saying(table.cells, "session") + saying(table.cells, "vehicle")), None)
    in_energy, in_power = _energy_unit(table, energy, energy_unit), _power_unit(table, power)
    return StayColumns(arrival, departure, energy, in_energy, power, in_power, label)


def _energy(table: Table) -> str:
    def is_energy(column: str) -> bool:
        unit = stated_unit(table, column, quantity_unit)
        if unit and unit.understood and unit.source in _OWN:
            return bool(np.all(unit.is_energy))
        return says(column, "energy")

    def could_be(columns: list[str]) -> list[str]:
        others = ("not_delivered", "currency", "label", "unit")
        return [column for column in columns if not says(column, *others) and is_energy(column)]

    found = could_be(table.holding("number")) or could_be(table.holding("text", ""))
    if not found:
        raise InputError(
            f"{table.name}: no column is clearly the energy; name it with --energy-column"
        )
    plain = [column for column in found if re.fullmatch("energy([km]?wh)?", key(column))]
    found = plain or saying(found, "delivered") or found
    if len(found) > 1:
        each = [numbers(table, c) * (quantity_unit(c) or Unit("kWh", 1e-3)).factor for c in found]
        if all(np.allclose(each[0], other, rtol=0, atol=1e-5, equal_nan=True) for other in each):
            return found[0]
    return table.choose(found, None, "columns of energy", "--energy-column")


def _power(table: Table, energy: str) -> str | None:
    named = [column for column in saying(table.cells, "rating") if column != energy]
    found = [column for column in named if table.kinds[column] == "number"] or named[:1]
    found = [column for column in found if key(column).startswith("max")] or found
    return table.choose(found, None, "columns of power", "--power-column") if found else None


def _usual(table: Table, column: str) -> float:
    some = table.rows(np.arange(len(table)) % (1 + len(table) // 1000) == 0)
    values = pd.Series(numbers(some, column))
    return values[values > 0].median()


def _energy_unit(table: Table, column: str, wanted: str | None) -> Unit:
    option = "--energy-unit wh|kwh|mwh"
    stated = stated_unit(table, column, quantity_unit)
    if stated and stated.understood and not np.all(stated.is_energy):
        stated = replace(stated, factor=np.nan) if stated.source in _OWN else None
    if unit := settle(table, stated, quantity_unit(wanted or ""), option):
        return unit
    if _usual(table, column) > _MOST_KWH:
        raise InputError(
            f"{table.name}: {column} states no unit, and is large for kWh: give {option}"
        )
    return Unit("kWh", 1e-3, True)


def _power_unit(table: Table, column: str | None) -> Unit:
    stated = column and stated_unit(table, column, quantity_unit)
    if stated and stated.source in _OWN:
        if stated.understood and not np.any(stated.is_energy):
            return stated
        table.warn(f"the unit of {column} is not one of power, and is taken to be kW")
    elif column and _usual(table, column) > _MOST_KW:
        table.warn(f"{column} states no unit, and is so large that it is taken to be in W")
        return Unit("W", 1e-6)
    return Unit("kW", 1e-3)
