"""One explicit description of a table of charging records: which column holds what."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evmarkets.errors import InputError
from evmarkets.readers.options import Columns
from evmarkets.readers.tables import Table
from evmarkets.readers.tables.numbers import numbers
from evmarkets.readers.times.moments import (
    Moment,
    has_time_of_day,
    moments_in,
    named_moments,
    states_its_zone,
)
from evmarkets.readers.times.stamps import Calendar, read_stamps
from evmarkets.readers.units import Unit, quantity_unit, settle, stated_unit
from evmarkets.readers.words import key, rather_not, saying, says, words

_MOST_KWH, _MOST_KW = 1000, 1000  # a usual stay above these has its unit wrong
_SECONDS = {r"h|hrs?|hours?": 3600, r"mins?|minutes?": 60, r"s|secs?|seconds?": 1}


@dataclass(frozen=True)
class StayColumns:
    arrival: Moment
    departure: Moment | str  # or else the column of durations
    energy: str
    energy_unit: Unit
    power: str | None
    power_unit: Unit | None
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
    arrival, departure = _times(table, calendar, arrival_column, departure_column)
    taken = arrival.columns + (departure.columns if isinstance(departure, Moment) else (departure,))
    numeric = [column for column in table.holding("number") if column not in taken]
    energy = table.named(energy_column, "--energy-column") if energy_column else _energy(table, numeric)
    ratings = [c for c in saying(table.cells, "rating") if c != energy]
    ratings = [c for c in ratings if c in numeric] or ratings[:1]
    if power_column:
        ratings = [table.named(power_column, "--power-column")]
    ratings = [c for c in ratings if key(c).startswith("max")] or ratings
    power = table.choose(ratings, None, "columns of power", "--power-column") if ratings else None
    label = next(iter(saying(table.cells, "session") + saying(table.cells, "vehicle")), None)
    units = _energy_unit(table, energy, energy_unit), _power_unit(table, power) if power else None
    return StayColumns(arrival, departure, energy, units[0], power, units[1], label)


def seconds_in(heading: str) -> int | None:
    """The unit of a duration that is a plain number."""
    found = (n for unit, n in _SECONDS.items() if re.search(rf"\b({unit})\b", words(heading)))
    return next(found, None)


def _times(
    table: Table, calendar: Calendar, arrival_column: Columns, departure_column: Columns
) -> tuple[Moment, Moment | str]:
    moments = moments_in(table)
    moments = [m for m in moments if has_time_of_day(table, m)] or moments
    durations = [
        column
        for column in table.holding("clock", "number")
        if says(column, "duration") and (table.kinds[column] == "clock" or seconds_in(column))
    ]
    arrivals, departures = _by_heading(table, moments, "arrival"), _by_heading(table, moments, "departure")
    if arrival_column:
        arrivals = named_moments(table, arrival_column, "--arrival-column")[:1]
    if departure_column:
        names = [departure_column] if isinstance(departure_column, str) else departure_column
        if len(names) == 1 and (name := table.named(names[0], "--departure-column")) in durations:
            return _one(table, arrivals or moments, "arrival", calendar), name
        departures = named_moments(table, departure_column, "--departure-column")[-1:]

    # In any language: of just two times, the one is the arrival and the other the departure.
    rest = [m for m in moments if m.columns not in [known.columns for known in arrivals + departures]]
    if not arrivals and not departures and len(rest) == 2:
        first, second = read_stamps(table, rest, calendar)
        forward = np.sum(second.wall > first.wall) >= np.sum(second.wall < first.wall)
        arrivals, departures = ([moment] for moment in (rest if forward or rest[0].date == rest[1].date else rest[::-1]))
    elif not arrivals and len(rest) == 1 and (departures or durations):
        arrivals = rest
    elif not departures and len(rest) == 1 and not durations and not says(rest[0].heading, "about_the_record", "not_the_stay"):
        departures = rest
    arrival = _one(table, arrivals, "arrival", calendar)
    if not departures and durations:
        durations = rather_not(durations, "charging")
        return arrival, table.choose(durations, None, "durations", "--departure-column")
    return arrival, _one(table, departures, "departure", calendar)


def _by_heading(table: Table, moments: list[Moment], event: str) -> list[Moment]:
    """A plug's times come before a session's, and those before the times of the charging itself."""
    found = [m for m in moments if m.side == ("start" if event == "arrival" else "end")]
    found = [m for m in found if not says(m.heading, "not_the_stay")] or found
    for is_better in (
        lambda moment: says(moment.heading, event),
        lambda moment: not says(moment.heading, "charging"),
        lambda moment: states_its_zone(table, moment),
        lambda moment: not moment.counted,
    ):
        found = list(filter(is_better, found)) or found
    return found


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
        if not all(first.equals(other) for other in others):
            table.choose([m.heading for m in moments], None, f"columns of {event}s", option)
    return moments[0]


def _energy(table: Table, numeric: list[str]) -> str:
    def is_energy(column: str) -> bool:
        unit = quantity_unit(column)
        return bool(unit.is_energy) if unit and np.isfinite(unit.factor) else says(column, "energy")

    found = [c for c in table.cells if is_energy(c) and not says(c, "not_delivered", "currency", "label", "unit")]
    found = [c for c in found if c in numeric] or found
    found = found or [c for c in numeric if (u := stated_unit(table, c, quantity_unit)) and u.source == "its cells" and np.all(u.is_energy)]
    if not found:
        raise InputError(f"{table.name}: no column is clearly the energy; name it with --energy-column")
    found = [c for c in found if re.fullmatch("energy([km]?wh)?", key(c))] or saying(found, "delivered") or found
    if len(found) > 1:
        kwh = [numbers(table, c) * (quantity_unit(c) or Unit("kWh", 1e-3)).factor for c in found]
        if all(np.allclose(kwh[0], other, rtol=1e-2, atol=1e-5, equal_nan=True) for other in kwh):
            return found[0]
    return table.choose(found, None, "columns of energy", "--energy-column")


def _typical(table: Table, column: str) -> float:
    values = pd.Series(numbers(table.rows(np.arange(len(table)) % (1 + len(table) // 1000) == 0), column))
    return values[values > 0].median()


def _energy_unit(table: Table, column: str, wanted: str | None) -> Unit:
    option = "--energy-unit wh|kwh|mwh"
    if wanted not in (None, "wh", "kwh", "mwh"):
        raise InputError("energy_unit must be wh, kwh or mwh")
    stated = stated_unit(table, column, quantity_unit)
    if stated and not np.all(stated.is_energy):
        own = stated.source in ("its heading", "its cells")
        stated = replace(stated, factor=np.nan) if own else None
    if unit := settle(table, stated, quantity_unit(wanted or ""), option):
        return unit
    if _typical(table, column) > _MOST_KWH:
        raise InputError(f"{table.name}: {column} states no unit, and is large for kWh: give {option}")
    return Unit("kWh", 1e-3, True, "no statement")


def _power_unit(table: Table, column: str) -> Unit:
    stated = stated_unit(table, column, quantity_unit)
    if stated and stated.source in ("its heading", "its cells"):
        if np.isfinite(stated.factor).all() and not np.any(stated.is_energy):
            return stated
        table.warn(f"the unit of {column} is not one of power, and is taken to be kW")
    elif _typical(table, column) > _MOST_KW:
        table.warn(f"{column} states no unit, and is so large that it is taken to be in W")
        return Unit("W", 1e-6, source="its size")
    return Unit("kW", 1e-3, source="no statement")
