"""Charging records: ACN-Data's JSON, the Norwegian reports, or any table with the usual names."""

import re

import numpy as np
import pandas as pd

from evmarkets.arrays import require
from evmarkets.errors import InputError
from evmarkets.readers.layouts import layout_of, local_zone
from evmarkets.readers.table import Source, key, open_table
from evmarkets.readers.times import Stamps, checked_zone, zone_in_heading

_SUFFIX = "(at|time|datetime|timestamp|date)?(utc|gmt|local)?"
_OF = "(session|charge|charging)?"
_ARRIVAL = f"(arrival|arrived?|connect(ion|ed)?|(start)?plug(ged)?in|{_OF}start(ed)?){_SUFFIX}"
_DEPARTURE = (
    "(departure|depart(ed)?|disconnect(ion|ed)?|(end)?plug(ged)?out|unplug(ged)?"
    f"|{_OF}(end(ed)?|stop)){_SUFFIX}"
)
_ENERGY = (
    "(total|delivered)?energy(delivered|charged|consumed)?([km]?wh)?"
    "|(el|total)?kwh(delivered|total)?"
)
_IN_KWH = {"mwh": 1e3, "kwh": 1.0, "wh": 1e-3}
_POWER = "max(imum)?(power)?kw|(max|maximum|rated|charger)power(kw)?|(charger|power)kw|kw"
_NAME = ("sessionid|session", "id|vehicle(id)?|name")


def read_sessions(
    source: Source,
    *,
    max_kw: float | None = None,
    tz: str | None = None,
    day_first: bool | None = None,
) -> pd.DataFrame:
    """Rows of `session`, `arrival` and `departure` in UTC, `energy_kwh` and `max_kw`.

    `max_kw` serves the stays that state none. One without a departure is left out, with a warning.
    """
    require(max_kw is None or 0 < max_kw < np.inf, "--max-kw must be a positive number")
    patterns = (_ARRIVAL, _DEPARTURE, _ENERGY)

    def is_header(keys: list[str]) -> bool:
        return all(any(re.fullmatch(pattern, name) for name in keys) for pattern in patterns)

    table = open_table(source, is_header, "columns for arrival, departure and energy_kwh")
    layout = layout_of(table, checked_zone(tz), day_first)
    arrival, departure, energy = (table.all(pattern)[0] for pattern in patterns)
    unfinished = table.is_missing(departure)
    require(not unfinished.all(), f"{table.name}: no stay has a {departure}")
    if unfinished.any():
        count, first = unfinished.sum(), table.place(unfinished)
        table.warn(f"stays without a {departure} are left out: {count:,}, the first at {first}")
        table = table.rows(~unfinished)

    def utc(column: str, second_time: bool) -> pd.DatetimeIndex:
        zone, which = zone_in_heading(column) or layout.zone, np.full(len(table.cells), second_time)
        times = Stamps.parse(table, column, layout.day_first).utc(zone, which)
        table.refuse(
            column, times.isna(), f"is a time that the clocks of {zone} skipped: check --tz"
        )
        return times

    # In autumn's repeated hour a time is read as the earlier, unless the stay would run backward.
    start, end = utc(arrival, False), utc(departure, False)
    end = end.where(end >= start, utc(departure, True)) if (end < start).any() else end
    table.refuse(departure, end < start, f"is before its {arrival}")
    unit = re.search("[km]?wh", key(energy))
    kwh = _IN_KWH[unit[0] if unit else "kwh"] * table.numbers(energy)
    table.refuse(energy, kwh < 0, "is negative")

    power, rating = np.full(len(kwh), max_kw or np.nan, dtype=float), table.find(_POWER)
    if rating:
        stated = ~table.is_missing(rating)
        power[stated] = table.rows(stated).numbers(rating)
        table.refuse(rating, power < 0, "is negative")
    if np.isnan(power).any():
        raise InputError(
            f"{table.name}, {table.place(np.isnan(power))}: no charger power; give --max-kw"
        )
    label = table.find(*_NAME)
    places = (f"line {at}" if isinstance(at, int) else at for at in table.cells.index)
    names = table.cells[label].array if label else list(places)
    columns = {
        "session": names,
        "arrival": start,
        "departure": end,
        "energy_kwh": kwh,
        "max_kw": power,
    }
    rows = pd.DataFrame(columns)
    rows.attrs["zone"] = local_zone(table, layout)
    return rows
