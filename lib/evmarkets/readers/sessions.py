"""Charging records from any operator's export: describe the table, then apply that."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats, require
from evmarkets.errors import InputError
from evmarkets.readers.layouts import layout_of
from evmarkets.readers.options import Columns, Decimal, Options
from evmarkets.readers.series import told
from evmarkets.readers.stay_columns import StayColumns, describe_stays, seconds_in
from evmarkets.readers.tables import Source, Table, open_table
from evmarkets.readers.tables.numbers import numbers
from evmarkets.readers.tables.table import listed, place_name
from evmarkets.readers.times import STAMP
from evmarkets.readers.times.moments import Moment, has_time_of_day
from evmarkets.readers.times.stamps import DAY, Calendar, Stamps, counts, read_stamps
from evmarkets.readers.times.zones import local_zone
from evmarkets.readers.words import says

_PLACEHOLDERS_END = pd.Timestamp("1971")  # exports write 1900 or 1970 for a time that they lack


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
    tz = Options(tz).tz
    table = open_table(source, encoding, decimal, outermost=True)
    with table.listing_headings():
        layout = layout_of(table)
        calendar = Calendar(layout.day_first if day_first is None else day_first, layout.zone, tz)
        named = arrival_column, departure_column, energy_column, energy_unit, power_column
        columns = describe_stays(table, calendar, *named)
        faults = _Faults(table)
        arrival, departure, zone = _times(table, columns, calendar, faults)
        rows = pd.DataFrame(
            {
                "session": table[columns.label] if columns.label else [*map(place_name, table.cells.index)],
                "arrival": arrival,
                "departure": departure,
                "energy_kwh": _amounts(table, columns.energy, columns.energy_unit.factor, faults),
                "max_kw": _power(table, columns, max_kw, faults),
            }
        )
        keep = faults.settle(drop_bad_rows)
    rows = rows if keep.all() else rows[keep].reset_index(drop=True)
    rows.attrs["zone"] = local_zone(table, layout.zone, tz)
    rows.attrs["understood"] = _understood(table, columns, zone, rows)
    return told(rows)


@dataclass
class _Faults:
    """Every bad record, so that one message can name them all. Each counts for its first fault."""

    table: Table
    messages: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.bad, self.left_out = np.zeros((2, len(self.table)), dtype=bool)
        self.add((), self.table.is_overlong(), "more cells than the header has")

    def add(self, columns: Any, rows: Any, cause: str) -> None:
        rows = np.asarray(rows) & ~self.bad & ~self.left_out
        if rows.any():
            self.bad |= rows
            others = [place_name(place) for place in self.table.cells.index[rows][1:]]
            first = f"{self.table.quote(columns, rows)} {cause}".strip()
            self.messages.append(
                f"{self.table.place(rows)}: {first}" + f"; likewise {listed(others)}" * bool(others)
            )

    def settle(self, drop: bool) -> np.ndarray:
        """The rows to keep."""
        keep, count = ~self.bad & ~self.left_out, self.bad.sum()
        report = "".join(f"\n  {message}" for message in self.messages)
        if not keep.any():
            raise InputError(
                f"{self.table.name}: no record can be used; mend them, or name other columns with "
                f"--arrival-column, --departure-column or --energy-column:{report}"
            )
        if count and not drop:
            raise InputError(
                f"{self.table.name}: {count:,} of {len(keep):,} records are bad; mend them, or give "
                f"--drop-bad-rows to go on without them:{report}"
            )
        if count:
            self.table.warn(f"bad records are left out: {count:,} of {len(keep):,}{report}")
        return keep


def _times(
    table: Table, columns: StayColumns, calendar: Calendar, faults: _Faults
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex, str]:
    """In autumn's repeated hour a time is read as the earlier, unless the stay would run backward."""
    until = columns.departure
    ending = until.columns if isinstance(until, Moment) else (until,)
    moments = [columns.arrival, until] if isinstance(until, Moment) else [columns.arrival]
    stamps = [_with_hours(table, each) for each in read_stamps(table, moments, calendar)]
    if not isinstance(until, Moment) or stamps[1].wall.hasnans:
        faults.left_out = np.any([table.is_missing(c) for c in ending], axis=0) & ~faults.bad
    if (unfinished := faults.left_out).any():
        require(not unfinished.all(), f"{table.name}: no stay has a {ending[-1]}; give --departure-column")
        count, first = unfinished.sum(), table.place(unfinished)
        table.warn(f"stays without a {ending[-1]} are left out: {count:,}, the first at {first}")

    instants = []
    for each in stamps:
        names = each.moment.columns
        table.refuse(names, each.unplaced, "has no time zone: give --tz, such as --tz Europe/Oslo")
        if not has_time_of_day(table, each.moment) and (each.wall == each.wall.normalize()).all():
            table.warn(f"{names[0]} has no time of day, so its times are midnights")
        instants.append(each.utc(False))
        faults.add(names, each.wall.isna(), "is not a date and time")
        faults.add(names, each.wall < _PLACEHOLDERS_END, "stands for a time that is not known")
        cause = f"is a time that the clocks of {each.zone} skipped: check --tz"
        faults.add(names, instants[-1].isna(), cause)

    start = instants[0]
    if isinstance(until, Moment):
        end, last = instants[1], stamps[1]
        if (end < start).any():
            end = end.where(end >= start, last.utc(True))
            if until.date == columns.arrival.date:  # one date for both clocks
                end = end.where(end >= start, last.shifted(DAY).utc(False))
                faults.add(ending, end.isna(), f"is a time that the clocks of {last.zone} skipped")
    else:
        end = start + _durations(table, until)
        faults.add(until, end.isna(), "is not a duration")
    faults.add(ending, end < start, f"is before its {columns.arrival.heading}")
    return start, end, stamps[0].zone


def _with_hours(table: Table, stamps: Stamps) -> Stamps:
    """A stay's numbered hour is that of the clock."""
    if not stamps.moment.counted:
        return stamps
    hour, *minute = stamps.moment.within
    if says(hour, "interval") or (minute and not says(minute[0], "minute")):
        raise InputError(f"{table.name}: {stamps.moment.heading} numbers intervals, and is no time of day")
    minutes = 60 * counts(table, hour).number + (counts(table, minute[0]).number if minute else 0)
    return stamps.shifted(pd.to_timedelta(minutes.where(minutes <= 1440).to_numpy(), unit="min"))


def _durations(table: Table, column: str) -> pd.TimedeltaIndex:
    if table.kinds[column] == "clock":
        parts = table.cells[column].str.extract(r"^(\d{1,5}):(\d\d)(?::(\d\d))?$").astype(float)
        seconds = (3600 * parts[0] + 60 * parts[1] + parts[2].fillna(0)).to_numpy()
    else:
        seconds = numbers(table, column) * (seconds_in(column) or np.nan)
    return pd.to_timedelta(np.where(np.abs(seconds) < 1e9, np.rint(seconds), np.nan), unit="s")


def _amounts(table: Table, column: str, in_mega: Any, faults: _Faults, optional: bool = False) -> Floats:
    """In kWh or in kW."""
    values = numbers(table, column)
    if (unread := np.isnan(values)).any():
        faults.add(column, unread & ~(optional & table.is_missing(column)), "is not a number")
    faults.add(column, values < 0, "is negative")
    faults.add(column, values > 1e12, "is too large")
    return np.minimum(values, 1e12) * (in_mega * 1e3)


def _power(table: Table, columns: StayColumns, max_kw: float | None, faults: _Faults) -> Floats:
    power = np.full(len(table), np.nan)
    if columns.power and columns.power_unit:
        power = _amounts(table, columns.power, columns.power_unit.factor, faults, optional=True)
    if max_kw is not None:
        return np.where(np.isnan(power), max_kw, power)
    require(np.isfinite(power).any(), f"{table.name}: no charger power; give --max-kw, or --power-column")
    faults.add((), np.isnan(power), "no charger power; give --max-kw")
    return power


def _understood(table: Table, columns: StayColumns, zone: str, rows: pd.DataFrame) -> str:
    until, unit = columns.departure, columns.energy_unit
    end = f"departure {until.heading!r}" if isinstance(until, Moment) else f"duration {until!r}"
    parts = [
        table.header and f"header on {table.header}",
        f"arrival {columns.arrival.heading!r} and {end}, in {zone}",
        f"energy {columns.energy!r}, {unit.name} by {unit.source}",
        columns.power_unit and f"power {columns.power!r}, {columns.power_unit.name}",
        f"{len(rows):,} stays from {rows.arrival.min():{STAMP}} to {rows.departure.max():{STAMP}}",
        f"mean {rows.energy_kwh.mean():.6g} kWh",
    ]
    return f"{Path(table.name).name}: {'; '.join(filter(None, parts))}"
