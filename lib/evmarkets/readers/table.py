"""The one way of taking in a table, however a spreadsheet or an editor last saved it."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats
from evmarkets.errors import InputError

MAX_BYTES = 500_000_000
HEADER_WITHIN_LINES = 50
DELIMITERS = ",;\t|"


def read_text(path: Path) -> str:
    """Decode by the byte-order mark if there is one, else as UTF-16, UTF-8 or Windows-1252."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError(f"{path}: not a text file in UTF-8, UTF-16 or Windows-1252")


@dataclass(frozen=True)
class Table:
    """Trimmed text cells under the names that were asked for, indexed by line number."""

    path: Path
    cells: pd.DataFrame

    def numbers(self, column: str) -> Floats:
        """A column of finite numbers, with decimal points or with decimal commas."""
        text = self.cells[column].str.replace("−", "-")
        commas = text.str.contains(",", regex=False)
        if commas.any() and text.str.contains(".", regex=False).any():
            text = text.where(~text.str.fullmatch(r"-?\d{1,3}(,\d{3})+(\.\d*)?"), _plain(text))
        elif commas.any():
            if text[commas].str.fullmatch(r"-?[1-9]\d{0,2},\d{3}").all():
                self.refuse(column, commas, "may have a decimal comma or a thousands separator")
            text = text.str.replace(",", ".")
        values = pd.to_numeric(text, errors="coerce").to_numpy(dtype=float)
        self.refuse(column, ~np.isfinite(values), "is not a number")
        return values

    def times(self, column: str) -> pd.DatetimeIndex:
        """A column of times with no zone; one that states its offset is turned into UTC."""
        text = self.cells[column]
        parts = text.str.extract(r"^(\d{1,2})[/.-](\d{1,2})[/.-]\d{2}").astype(float)
        day_first = bool((parts[0] > 12).any())
        if not day_first and not (parts[1] > 12).any():
            unclear = parts[0].notna() & (parts[0] != parts[1])
            self.refuse(column, unclear, "may be day first or month first; write it as YYYY-MM-DD")
        times = pd.to_datetime(text, format="mixed", dayfirst=day_first, utc=True, errors="coerce")
        self.refuse(column, times.isna(), "is not a date")
        return pd.DatetimeIndex(times).tz_localize(None)

    def refuse(self, column: str, rows: "np.ndarray | pd.Series", cause: str) -> None:
        """Raise an InputError about the first of `rows`, if there is one."""
        bad = self.cells[column][np.asarray(rows, dtype=bool)]
        if len(bad):
            raise InputError(f"{self.path}, line {bad.index[0]}: {column} {bad.iloc[0]!r} {cause}")


def read_table(path: Path, columns: Sequence[str]) -> Table:
    """Find the header that names `columns`, in any order, case or spacing, and read below it."""
    lines = io.StringIO(read_text(path), newline=None).readlines()
    try:
        header_line, delimiter, places = _find_header(path, lines, columns)
        reader = csv.reader(lines[header_line - 1 :], delimiter=delimiter, skipinitialspace=True)
        width = len(next(reader))
        rows = {}
        for row in reader:
            line = header_line - 1 + reader.line_num
            if any(cell.strip() for cell in row[width:]):
                raise InputError(f"{path}, line {line}: more cells than the header has")
            if any(cell.strip() for cell in row):
                rows[line] = [row[place].strip() if place < len(row) else "" for place in places]
    except csv.Error as error:
        raise InputError(f"{path}: not a readable table: {error}") from None
    if not rows:
        raise InputError(f"{path}: no rows below the header")
    return Table(path, pd.DataFrame(list(rows.values()), list(rows), list(columns), dtype=str))


def _find_header(
    path: Path, lines: list[str], columns: Sequence[str]
) -> tuple[int, str, list[int]]:
    fewest_missing = list(columns)
    for number, line in enumerate(lines[:HEADER_WITHIN_LINES], start=1):
        for delimiter in DELIMITERS:
            names = [_key(cell) for cell in next(csv.reader([line], delimiter=delimiter), [])]
            missing = [column for column in columns if _key(column) not in names]
            if not missing:
                for column in columns:
                    if names.count(_key(column)) > 1:
                        raise InputError(f"{path}, line {number}: two columns are named {column}")
                return number, delimiter, [names.index(_key(column)) for column in columns]
            fewest_missing = min(fewest_missing, missing, key=len)
    raise InputError(f"{path}: no column named {' or '.join(fewest_missing)}")


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _plain(text: pd.Series) -> pd.Series:
    return text.str.replace(",", "")
