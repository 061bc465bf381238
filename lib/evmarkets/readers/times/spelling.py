"""The year, month, day, time and UTC offset that each cell of a column spells out.

Cells that differ only in their digits have one shape. A pattern is matched once for each shape, and
NumPy then reads the digits of all its cells, so every spelling is about as quick as any other.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats, Ints
from evmarkets.readers.tables.cells import CLOCK_FORM, MONTHS, match_date
from evmarkets.readers.times.zones import offset_of

_ALL_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_MICROSECONDS_A_DAY = 86_400 * 10**6
_EXCEL_DAYS_TO_1970 = 25_569


@dataclass(frozen=True, eq=False)
class Spelled:
    """Each field is (cells,). A cell that spells no time has NaN for its `time`."""

    year: Floats
    month: Floats  # or the first of two numbers that come before the year
    day: Floats  # or the second
    mark: Floats  # between those two: 1 for a dot, 0 for another, and NaN if the order is plain
    time: Floats  # microseconds since midnight
    offset: Floats  # minutes ahead of UTC; NaN if none is stated

    def dates(self, day_first: bool) -> np.ndarray:
        """Midnights, or NaT for a day that the calendar lacks."""
        swap = day_first & ~np.isnan(self.mark)
        month, day = np.where(swap, self.day, self.month), np.where(swap, self.month, self.day)
        real = (self.year >= 1900) & (self.year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
        firsts = np.arange("1900-01", "2201-02", dtype="M8[M]").astype("M8[D]")
        index = np.where(real, 12 * (self.year - 1900) + month - 1, 0).astype(int)
        dates = firsts[index] + np.where(real, day - 1, 0).astype(int)
        return np.where(real & (dates < firsts[index + 1]), dates, np.datetime64("NaT", "D"))


def spell(cells: np.ndarray, zone: str | None = None, clocks: bool = False) -> Spelled:
    """Of dates with or without a time, or else of `clocks`. `zone` explains its abbreviations."""
    spelled = Spelled(*np.full((len(fields(Spelled)), len(cells)), np.nan))
    for rows, digits_at in _shapes(cells):
        cell = cells[0 if isinstance(rows, slice) else rows[0]]
        found = CLOCK_FORM.fullmatch(cell) if clocks else match_date(cell)
        if found:
            _read(found, digits_at, zone, spelled, rows)
        if not clocks and re.fullmatch(r"\d{5,19}([.,]\d+)?", cell, re.ASCII):
            dated = ~np.isnat(spelled.dates(False)[rows]) & ~np.isnan(spelled.time[rows])
            if dated.mean() < 0.9:  # so 2030011400 is an hour of January, and 1894579200 a count
                _count(np.array([float(c.replace(",", ".")) for c in cells[rows]]), spelled, rows)
    return spelled


def _shapes(cells: np.ndarray) -> Iterator[tuple[Ints | slice, Callable[[int], np.ndarray]]]:
    """The rows of each shape, and a function that gives their digits at a byte of the cell."""
    if not len(cells):
        return
    text = ("\0".join(cells) + "\0").encode(errors="replace")
    letters, shaped = np.frombuffer(text, np.uint8), text.translate(_ALL_NINES)
    width = shaped.index(b"\0") + 1
    if len(text) == width * len(cells) and shaped == shaped[:width] * len(cells):
        yield slice(None), lambda at: letters[at::width] - ord("0")
        return
    starts = np.r_[0, np.flatnonzero(letters == 0)[:-1] + 1]
    if len(starts) != len(cells):  # a DataFrame's cell may itself hold our separator
        yield from _shapes(np.array([cell.replace("\0", "?") for cell in cells], dtype=object))
        return
    codes, _ = pd.factorize(np.array(shaped.split(b"\0")[:-1], dtype=object))
    order = np.argsort(codes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        yield rows, lambda at, begin=starts[rows]: letters[begin + at] - ord("0")  # type: ignore[misc]


def _read(
    found: re.Match[str],
    digits_at: Callable[[int], np.ndarray],
    zone: str | None,
    into: Spelled,
    rows: Ints | slice,
) -> None:
    written = {name: text for name, text in found.groupdict().items() if text}

    def number(name: str) -> np.ndarray:
        value = np.zeros((), np.int32)
        if name in written:
            begin = len(found.string[: found.start(name)].encode(errors="replace"))
            for at in range(begin, begin + len(written[name])):
                value = 10 * value + digits_at(at)
        return value

    if "year" in written:
        year = number("year")
        short = len(written["year"]) == 2
        year = year + np.where((year < 69) & (short | (year >= 10)), 2000, 1900 * short)
        into.year[rows] = year
        into.month[rows] = number("first" if "mark" in written else "month")
        into.day[rows] = number("second" if "mark" in written else "day")
    if "mark" in written:
        into.mark[rows] = written["mark"] == "."
    if "name" in written:
        named = [bool(re.fullmatch(month, written["name"], re.IGNORECASE)) for month in MONTHS]
        into.month[rows] = named.index(True) + 1

    hour, minute, seconds = number("hour"), number("minute"), number("seconds")
    real = (minute < 60) & (seconds < 60) & (hour + (minute + seconds > 0) <= 24)
    if "half" in written:
        real = real & ((hour <= 12) | (written["half"] in "pP"))
        hour = hour % 12 + 12 * (written["half"] in "pP")
    if "sign" in written:
        ahead = 60 * number("ahead") + number("ahead_minutes")
        real = real & (ahead <= 14 * 60)
        into.offset[rows] = ahead if written["sign"] == "+" else -ahead
    elif "zone" in written:
        into.offset[rows] = offset = offset_of(written["zone"], zone)
        real = real & ~np.isnan(offset)
    fraction = number("fraction") * 10.0 ** (6 - len(written.get("fraction", "")))
    into.time[rows] = np.where(real, 1e6 * (3600 * hour + 60 * minute + seconds) + fraction, np.nan)


def _count(values: Floats, into: Spelled, rows: Ints | slice) -> None:
    """A spreadsheet's days since 1900, or seconds since 1970 in UTC, or thousandths of them."""
    serial = (values > _EXCEL_DAYS_TO_1970) & (values < 80_000)
    seconds = np.where(serial, np.rint((values - _EXCEL_DAYS_TO_1970) * 86_400), np.nan)
    if serial.any():  # five decimals of a day are good to a second only
        minutes = 60 * np.rint(seconds / 60)
        seconds = minutes if np.nanmax(np.abs(seconds - minutes)) <= 1 else seconds
    for scale in (1, 1e3, 1e6, 1e9):
        seconds = np.where((values > 6e8 * scale) & (values < 4e9 * scale), values / scale, seconds)
    days, time = np.divmod(np.rint(seconds * 1e3) * 1e3, _MICROSECONDS_A_DAY)
    dates = pd.to_datetime(days, unit="D")
    into.year[rows], into.month[rows], into.day[rows] = dates.year, dates.month, dates.day
    into.time[rows], into.offset[rows] = time, np.where(serial, np.nan, 0)
