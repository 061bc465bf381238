"""Dates and clock times as people write them, turned into UTC."""

import re
import warnings
import zoneinfo
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from evmarkets.errors import InputError
from evmarkets.readers.table import Table, key

EASTERN = "America/New_York"
_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2}
_OFFSETS |= {"EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
_OFFSETS |= {"PST": -8, "PDT": -7}
_HEADINGS = {"utc": "UTC", "gmt": "UTC", "ept": EASTERN, "cetcest": "Europe/Brussels"}
_HEADINGS |= {"eeteest": "Europe/Helsinki", "wetwest": "Europe/Lisbon"}
_ISO = r"(\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)(Z|([+-])\d\d:\d\d)?"
_STATED = rf"(?i)(?<=[\dm])\s*\(?({'|'.join(_OFFSETS)})?([+-]\d\d:?(?:\d\d)?)?\)?$"


def zone_in_heading(column: str) -> str | None:
    name = key(column)
    return next(
        (zone for word, zone in _HEADINGS.items() if name.endswith(word) or name.startswith(word)),
        None,
    )


def checked_zone(zone: str | None) -> str | None:
    try:
        return zone and zoneinfo.ZoneInfo(zone).key
    except (KeyError, ValueError, OSError):
        raise InputError(f"--tz {zone!r} is not a time zone such as Europe/Oslo or UTC") from None


@dataclass(frozen=True, eq=False)
class Stamps:
    """A column's times as they stand on the clock, and the UTC offsets of those that state one."""

    table: Table
    column: str
    wall: pd.DatetimeIndex
    offset: pd.TimedeltaIndex  # NaT where none is stated

    @classmethod
    def parse(
        cls, table: Table, column: str, day_first: bool | None, cells: pd.Series | None = None
    ) -> "Stamps":
        """`day_first` settles dates such as 01/02/2024 if no other date of the column does."""
        cells = table.cells[column] if cells is None else cells
        if (uniform := _all_in_one_iso_form(cells)) is not None:
            return cls(table, column, *uniform)
        codes, distinct = pd.factorize(cells)
        written = pd.Series(distinct, dtype=str)
        timed = written.str.contains(":")
        stated = written.where(timed, "").str.extract(_STATED)
        digits = stated[1].str.replace(":", "").str.ljust(5, "0")
        minutes = (digits.str[1:3].astype(float) * 60 + digits.str[3:].astype(float)) * np.where(
            digits.str[0] == "-", -1, 1
        )
        minutes = minutes.fillna(60 * stated[0].str.upper().map(_OFFSETS).astype(float))
        written = written.where(~timed, written.str.replace(_STATED, "", regex=True))
        midnight = written.str.contains(r"[ T]24:00(?::00)?$")
        written = written.where(
            ~midnight, written.str.replace(r"24:00(:00)?$", "00:00", regex=True)
        )

        parts = written.str.extract(r"^(\d{1,2})([/.-])(\d{1,2})[/.-]\d{2}")
        first, second = parts[0].astype(float), parts[2].astype(float)
        if (first > 12).any() or (second > 12).any() or (parts[1] == ".").any():
            day_first = not (second > 12).any()
            table.refuse(
                column,
                ((first > 12) & (not day_first)).to_numpy()[codes],
                "is day first, unlike others",
            )
        elif day_first is None:
            unclear = (first.notna() & (first != second)).to_numpy()[codes]
            table.refuse(
                column, unclear, "may be day or month first: give --day-first or --month-first"
            )
        wall = pd.DatetimeIndex(_dates(written, bool(day_first) and first.notna().any()))
        table.refuse(column, wall.isna()[codes], "is not a date")
        wall += pd.to_timedelta(midnight.to_numpy(dtype=int), unit="D")
        return cls(
            table,
            column,
            wall[codes],
            pd.TimedeltaIndex(pd.to_timedelta(minutes, unit="min"))[codes],
        )

    def utc(self, zone: str | None, second_time: np.ndarray | None = None) -> pd.DatetimeIndex:
        """NaT for a time that the clocks skipped. `second_time` marks a repeated hour's later pass.

        Without it, of two equal stamps the one that the file's order puts earlier is the earlier.
        """
        stated = np.asarray(self.offset.notna())
        known = (self.wall - self.offset.fillna(pd.Timedelta(0))).tz_localize("UTC")
        if stated.all():
            return known
        if zone is None:
            self.table.refuse(
                self.column, ~stated, "has no time zone: give --tz, such as --tz Europe/Oslo"
            )
        if second_time is None:
            newest_first = np.sign(np.diff(self.wall.asi8)).sum() < 0
            second_time = self.wall.duplicated(keep="last" if newest_first else "first")
        local = self.wall.tz_localize(zone, ambiguous=~second_time, nonexistent="NaT")
        return known.where(stated, local.tz_convert("UTC"))


def _all_in_one_iso_form(cells: pd.Series) -> tuple[pd.DatetimeIndex, pd.TimedeltaIndex] | None:
    """A shortcut for large files, which programs write: their stamps differ only in digits."""
    written = cells.tolist()
    form = re.fullmatch(_ISO, written[0]) if written else None
    if form is None or set(map(len, written)) != {len(form[0])}:
        return None
    letters = np.frombuffer("".join(written).encode("ascii", "replace"), np.uint8)
    letters = letters.reshape(len(written), -1)
    digits = letters - np.uint8(ord("0"))
    is_digit = digits[0] < 10
    if digits[:, is_digit].max() > 9 or (letters[:, ~is_digit] != letters[0, ~is_digit]).any():
        return None
    try:
        # From text and not from `letters`: NumPy crashes on a bad date among many byte strings.
        wall = np.array([stamp[: form.end(1)] for stamp in written], dtype="M8[us]")
    except ValueError:
        return None
    if not np.datetime64("1900") <= wall.min() <= wall.max() < np.datetime64("2201"):
        return None
    offset = np.full(len(wall), 0 if form[2] else "NaT", dtype="m8[m]")
    if form[3]:
        offset += int(f"{form[3]}1") * (digits[:, [-5, -4, -2, -1]] @ np.array([600, 60, 10, 1]))
    return pd.DatetimeIndex(wall), pd.TimedeltaIndex(offset)


def _dates(written: pd.Series, day_first: bool) -> pd.Series:
    """One format for all is quick; whatever it misses is parsed one by one."""
    has_year = written.str.contains(r"\d{4}\D+\d|\D\d{4}|^\d{8}|\d[/.-]\w+[/.-]\d\d")
    written = written.where(has_year, "")
    with warnings.catch_warnings(action="ignore"):  # pandas remarks on the order that we chose
        form = guess_datetime_format(written.iloc[0], dayfirst=day_first) or "mixed"
        options = {"dayfirst": day_first, "errors": "coerce", "utc": True}
        dates = pd.to_datetime(written, format=form, **options).dt.as_unit("us")
        missed = dates.isna()
        if missed.any():
            dates[missed] = pd.to_datetime(written[missed], format="mixed", **options)
    return dates.dt.tz_localize(None).where(dates.dt.year.between(1900, 2200))
