"""The one way of taking in a table: delimited text, a workbook, JSON records or a DataFrame."""

import csv
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats, require
from evmarkets.errors import DataWarning, InputError
from evmarkets.readers import text
from evmarkets.readers.delimited import Delimited

MAX_ROWS = 10_000_000
MAX_COLUMNS = 2_000
HEADER_WITHIN_LINES = 50
DELIMITERS = ",;\t|"
MISSING = ("", "-", "na", "n/a", "n/e", "nan", "nat", "null", "none", "#n/a")
_MISSING_IN_ANY_CASE = {
    "".join(letters)
    for word in MISSING
    for letters in itertools.product(*zip(word, word.upper(), strict=True))
}

Source: TypeAlias = str | Path | pd.DataFrame
Row = tuple[object, Sequence[str]]  # its place in the file, and its cells


def key(name: object) -> str:
    """A column's name without case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


@dataclass(frozen=True, eq=False)
class Table:
    """Trimmed text cells under the file's own headings, indexed by their place in the file."""

    name: str
    cells: pd.DataFrame
    zone: str | None = None  # of a DataFrame's times

    def all(self, pattern: str) -> list[str]:
        """The columns whose `key` matches."""
        found = [column for column in self.cells if re.fullmatch(pattern, key(column))]
        for column in found:
            if sum(key(other) == key(column) for other in self.cells) > 1:
                raise InputError(f"{self.name}: two columns are named {column}")
        return found

    def find(self, *patterns: str) -> str | None:
        """The first column that matches the first pattern that any column matches."""
        return next((column for pattern in patterns for column in self.all(pattern)), None)

    def rows(self, keep: Any) -> "Table":
        keep = np.asarray(keep, dtype=bool)
        return self if keep.all() else replace(self, cells=self.cells[keep])

    def is_missing(self, column: str) -> np.ndarray:
        return self.cells[column].isin(_MISSING_IN_ANY_CASE).to_numpy()

    def numbers(self, column: str) -> Floats:
        """Finite numbers, with decimal points or commas, and perhaps a currency's sign."""
        codes, distinct = pd.factorize(self.cells[column])
        plain = pd.to_numeric(distinct, errors="coerce").to_numpy(dtype=float)
        if np.isfinite(plain).all():
            return plain[codes]
        cells = self.cells[column].str.replace("−", "-").str.replace(r"[$€£\s]", "", regex=True)
        commas = cells.str.contains(",", regex=False)
        if commas.any():
            grouped = cells.str.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
            continental = cells.str.fullmatch(r"-?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?")
            points = cells.str.contains(".", regex=False)
            if continental.all() and not (grouped[commas].all() and not points.any()):
                cells = cells.str.replace(".", "").str.replace(",", ".")
            elif points.any():
                cells = cells.where(~grouped, cells.str.replace(",", ""))
            elif grouped[commas].all():
                self.refuse(column, commas, "may have a decimal comma or a thousands separator")
            else:
                cells = cells.str.replace(",", ".")
        values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float)
        self.refuse(column, ~np.isfinite(values), "is not a number")
        return values

    def place(self, rows: Any) -> str:
        """Of the first of `rows`."""
        place = self.cells.index[np.argmax(np.asarray(rows))]
        return f"line {place}" if isinstance(place, int | np.integer) else str(place)

    def refuse(self, column: str, rows: Any, cause: str) -> None:
        """Raise an InputError about the first of `rows`, if there is one."""
        if np.any(rows):
            cell = self.cells[column].iloc[np.argmax(np.asarray(rows))]
            raise InputError(f"{self.name}, {self.place(rows)}: {column} {cell[:60]!r} {cause}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.name}: {message}", DataWarning, stacklevel=2)


def name_of(source: Source) -> str:
    return "the DataFrame" if isinstance(source, pd.DataFrame) else str(source)


def open_table(source: Source, is_header: Callable[[list[str]], bool], needs: str) -> Table:
    """Read below the first row whose keys pass `is_header`. `needs` says what that looks for."""
    name = name_of(source)
    parts: list[pd.DataFrame] = []
    try:
        for rows in _candidates(source, name):
            for _, header in itertools.islice(rows, HEADER_WITHIN_LINES):
                if len(header) > MAX_COLUMNS:
                    raise InputError(f"{name}: more than the limit of {MAX_COLUMNS:,} columns")
                if is_header([key(cell) for cell in header]):
                    parts.append(_below(name, header, rows, MAX_ROWS - sum(map(len, parts))))
                    break
            if parts and not isinstance(rows, _Sheet):
                break
    except csv.Error as error:
        raise InputError(f"{name}: not a readable table: {error}") from None
    if not parts:
        raise InputError(f"{name}: no header with {needs}")
    cells = pd.concat(parts).fillna("") if len(parts) > 1 else parts[0]
    if cells.empty:
        raise InputError(f"{name}: no rows below the header")
    return Table(name, cells, _zone_of(source) if isinstance(source, pd.DataFrame) else None)


def _zone_of(frame: pd.DataFrame) -> str | None:
    zones = [getattr(kind, "tz", None) for kind in (frame.index.dtype, *frame.dtypes)]
    named = [getattr(zone, "key", getattr(zone, "zone", "UTC")) for zone in zones]
    return next(
        (name for name in named if not name.endswith(("UTC", "GMT"))), frame.attrs.get("zone")
    )


def _below(name: str, header: Sequence[str], rows: Iterator[Row], room: int) -> pd.DataFrame:
    width, places = len(header), []
    kept: list[list[str]] = []
    marked = header[0].strip() == "H"  # ISO New England marks header, comment and data rows
    headings = [cell.strip() or f"column {number}" for number, cell in enumerate(header, start=1)]
    if isinstance(rows, Delimited) and not marked:
        require(rows.lines_left <= room, f"{name}: more than the limit of {MAX_ROWS:,} rows")
        if (regular := rows.rest_at_once(width)) is not None:
            return regular.set_axis(headings, axis=1)
    for place, row in rows:
        if (marked and row[:1] != ["D"]) or not "".join(row).strip():
            continue
        if "".join(row[width:]).strip():
            raise InputError(f"{name}, line {place}: more cells than the header has")
        if len(kept) >= room:
            raise InputError(f"{name}: more than the limit of {MAX_ROWS:,} rows")
        places.append(place)
        kept.append([cell.strip() for cell in row[:width]] + [""] * (width - len(row)))
    return pd.DataFrame(kept, places, headings, dtype=str)


class _Sheet(itertools.chain):
    """A workbook's sheets are all read; of a text's possible delimiters, only the first to fit."""


def _candidates(source: Source, name: str) -> Iterator[Iterator[Row]]:
    if isinstance(source, pd.DataFrame):
        unnamed = isinstance(source.index, pd.DatetimeIndex) and source.index.name is None
        frame = source.rename_axis("time") if unnamed else source
        yield _records(frame.reset_index() if any(frame.index.names) else frame, "row")
        return
    content = text.read_bytes(Path(source).expanduser())
    if content.startswith(b"PK\x03\x04"):
        yield from _sheets(content, name)
        return
    decoded = text.decode(content, name)
    if re.match(r"\s*(\[\s*[\[{\]]|\{)", decoded):
        records = text.parse_json(decoded, name)
        records = records.get("_items") if isinstance(records, dict) else records
        if not isinstance(records, list) or not all(isinstance(each, dict) for each in records):
            raise InputError(f"{name}: JSON must be a list of records, or hold one under _items")
        yield _records(pd.DataFrame(records), "record")
        return
    if "\r" in decoded:
        decoded = decoded.replace("\r\n", "\n").replace("\r", "\n")
    for delimiter in DELIMITERS:
        yield Delimited(decoded, delimiter)


def _records(frame: pd.DataFrame, word: str) -> Iterator[Row]:
    yield "header", _texts(frame.columns)
    for number, row in enumerate(frame.itertuples(index=False), start=1):
        yield f"{word} {number}", _texts(row)


def _sheets(content: bytes, name: str) -> Iterator[Iterator[Row]]:
    import openpyxl  # slow to load

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # a sheet may claim to be far larger than it is
        try:
            for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
                yield f"{number} of sheet {sheet.title}", _texts(row)
        except Exception as error:  # openpyxl raises many kinds for a damaged sheet
            raise InputError(f"{name}: sheet {sheet.title} is damaged: {error}") from None

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > text.MAX_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {text.MAX_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except Exception as error:
        raise InputError(f"{name}: cannot be read as an xlsx workbook: {error}") from None
    for sheet in book.worksheets:
        yield _Sheet((f"row {place}", cells) for place, cells in rows(sheet))


def _texts(cells: Iterable[Any]) -> list[str]:
    return ["" if cell is None or cell is pd.NA else str(cell) for cell in cells]
