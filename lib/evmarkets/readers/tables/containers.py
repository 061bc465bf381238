"""Text, a workbook, JSON or a DataFrame, perhaps in an archive, as one `Table`."""

import csv
import datetime
import io
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from evmarkets.arrays import require
from evmarkets.errors import InputError
from evmarkets.readers import text
from evmarkets.readers.tables.cells import kind_of
from evmarkets.readers.tables.delimited import Delimited, Row
from evmarkets.readers.tables.header import WITHIN_ROWS, Header, find_header
from evmarkets.readers.tables.records import looks_like_json, records_in
from evmarkets.readers.tables.table import Table, listed, place_name

MAX_ROWS = 3_000_000
MAX_CELLS = 20_000_000
MAX_COLUMNS = 2_000
DELIMITERS = ",;\t|"

Source: TypeAlias = str | Path | pd.DataFrame


def name_of(source: Source) -> str:
    return "the DataFrame" if isinstance(source, pd.DataFrame) else str(source)


def open_table(
    source: Source | Table,
    encoding: str | None = None,
    decimal: str | None = None,
    outermost: bool = False,
) -> Table:
    """To read several series of one file, open it once. `outermost` is as for `records_in`."""
    if isinstance(source, Table):
        return source
    require(decimal in (None, "point", "comma"), "decimal must be point or comma")
    name = name_of(source)
    if isinstance(source, pd.DataFrame):
        table = replace(_from_frame(name, source, "row"), zone=_zone_of(source))
    elif isinstance(content := _content(source, encoding), bytes):
        table = _from_workbook(name, content)
    elif looks_like_json(content):
        text.require_json_fits(content, name)
        table = _from_frame(name, records_in(content, name, outermost), "record")
    else:
        table = _from_text(name, content)
    require(len(table.cells.columns), f"{name}: it is empty")
    require(len(table), f"{name}: no rows below its headings, {listed(list(table.cells))}")
    return replace(table, decimal=decimal)


def _content(path: str | Path, encoding: str | None) -> bytes | str:
    """A workbook's bytes, or else text whose lines end in a bare line feed."""
    content = text.unpacked(text.read_bytes(Path(path).expanduser()), path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an xls or encrypted workbook; save it as xlsx or CSV")
    if content.startswith(text.ZIP):
        return content
    return text.decode(content, path, encoding).replace("\r\n", "\n").replace("\r", "\n")


def _from_text(name: str, content: str) -> Table:
    """The delimiter is the one under which most cells make sense."""
    if re.match(r"\s*<[?!a-zA-Z][^,;]*>\s*<", content[:1000]):
        raise InputError(f"{name}: XML or a web page, not a table; export the data as CSV")
    texts, in_quotes = [content], r'(?m)^"((?:[^"\n]|"")*)"[;,]*$'
    if re.search(in_quotes, content[:20_000].rpartition("\n")[0]):
        texts.append(re.sub(in_quotes, lambda row: row[1].replace('""', '"'), content))
    readings, fault = [], None
    for rows in itertools.starmap(Delimited, itertools.product(texts, DELIMITERS)):
        try:
            readings.append((rows, _header(name, rows)))
        except csv.Error as error:
            fault = error
    try:
        if readings:
            return _below(name, *max(readings, key=lambda r: (r[1].fit, len(r[1].headings))))
    except csv.Error as error:
        fault = error
    raise InputError(f"{name}: not a readable table: {fault}")


def _from_frame(name: str, frame: pd.DataFrame, word: str) -> Table:
    if any(frame.index.names) or not pd.api.types.is_numeric_dtype(frame.index):
        unnamed = frame.index.names == [None]
        frame = (frame.rename_axis("time") if unnamed else frame).reset_index(allow_duplicates=True)
    numbered = enumerate(frame.itertuples(index=False), start=1)
    rows: list[Row] = [("header", _texts(frame.columns))]
    rows += [(f"{word} {number}", _texts(row)) for number, row in numbered]
    header = _header(name, rows)
    if not header.row or word == "record":  # else pandas took a title for the header
        header = Header(0, 1, rows[0][1], header.fit)
    return replace(_below(name, rows, header), header="")


def _zone_of(frame: pd.DataFrame) -> str | None:
    zones = [getattr(kind, "tz", None) for kind in (frame.index.dtype, *frame.dtypes)]
    named = [getattr(zone, "key", getattr(zone, "zone", "UTC")) for zone in zones]
    return next(
        (name for name in named if not name.endswith(("UTC", "GMT"))), frame.attrs.get("zone")
    )


def _from_workbook(name: str, content: bytes) -> Table:
    """The sheets that hold dates, one below the other, with a column that names each."""
    sheets = {title: (rows, _header(name, rows)) for title, rows in _sheets(name, content)}
    best = max((header.fit for _, header in sheets.values()), default=None)
    require(best is not None, f"{name}: it is empty")
    tables = {
        title: _below(name, rows, header)
        for title, (rows, header) in sheets.items()
        if header.fit[0] or (best and not best[0] and header.fit[1] == best[1])
    }
    first, *others = tables.values()
    if not others:
        return first
    columns = {column for table in tables.values() for column in table.cells}
    _require_room(name, sum(map(len, tables.values())), len(columns))
    cells = pd.concat(table.cells.assign(sheet=title) for title, table in tables.items())
    overlong = [place for table in tables.values() for place in table.overlong]
    return replace(first, cells=cells.astype(object).fillna(""), overlong=overlong)


def _sheets(name: str, content: bytes) -> Iterator[tuple[str, list[Row]]]:
    import openpyxl  # slow to load

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        seen = 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # a sheet may claim to be far larger than it is
            rows: list[Row] = []
            for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
                seen += len(cells)
                _require_room(name, number - WITHIN_ROWS, 1)
                _require_room(name, 1, seen - WITHIN_ROWS * MAX_COLUMNS)
                rows.append((f"row {number} of sheet {sheet.title}", _texts(cells)))
            yield sheet.title, rows
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises many kinds for a damaged file
        raise InputError(f"{name}: cannot be read as an xlsx workbook: {error}") from None


def _texts(cells: Iterable[Any]) -> list[str]:
    def as_text(cell: Any) -> str:
        if isinstance(cell, datetime.timedelta):  # as a spreadsheet holds 24:00, or a duration
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        if type(cell) is datetime.datetime and cell.microsecond >= 990_000:  # a sum of fractions
            return str(pd.Timestamp(cell).round("s"))
        return "" if cell is None or cell is pd.NA else str(cell).strip()

    return list(map(as_text, cells))


def _header(name: str, rows: Iterable[Row]) -> Header:
    top = [row for _, row in itertools.islice(rows, 2 * WITHIN_ROWS)]
    widest = max(map(len, top), default=0)
    require(widest <= MAX_COLUMNS, f"{name}: more than the limit of {MAX_COLUMNS:,} columns")
    return find_header(top)


def _below(name: str, rows: Iterable[Row], header: Header) -> Table:
    top = list(itertools.islice(rows, header.first_below + 1))
    width, cells, overlong = len(header.headings), None, []
    marked = header.headings[:1] in (["H"], ["I"])  # ISO New England and AEMO mark data with D
    if isinstance(rows, Delimited) and not marked and header.first_below < len(top):
        _require_room(name, rows.lines - header.first_below, width)
        skip = top[header.first_below - 1][0] if header.first_below else 0
        cells = rows.at_once(int(str(skip)), width)
    if cells is None:
        kept = {}
        for place, row in itertools.islice(rows, header.first_below, None):
            if any(row) and (not marked or row[0] == "D"):
                kept[place] = row[:width] + [""] * (width - len(row))
                overlong += [place] * any(row[width:])
                _require_room(name, len(kept), width)
        cells = pd.DataFrame(list(kept.values()), list(kept), range(width), dtype=object)
    above = top[: header.first_below if header.row is None else header.row]
    table = Table(
        name,
        cells.set_axis(_distinct(header.headings), axis=1),
        header=f"header on {place_name(top[header.row][0])}"
        if top and header.row is not None
        else "no header",
        title="\n".join("\t".join(row) for _, row in above),
        overlong=overlong,
    )
    return _without_notes(table, header.headings) if len(table) and width else table


def _require_room(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        limit = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_CELLS:,} cells"
        raise InputError(f"{name}: more than the limit of {limit}; split it, or leave some out")


def _distinct(headings: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for number, heading in enumerate(headings, start=1):
        name = " ".join(heading.split()) or f"column {number}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return names


def _without_notes(table: Table, headings: list[str]) -> Table:
    """Files that were joined repeat their header, and totals or notes may follow the last row."""
    dated = table.holding("date")
    if dated and (heading := headings[list(table.cells).index(dated[0])]):
        table = table.rows(table[dated[0]] != heading)
    notes = 0
    for row in table.cells.iloc[: -WITHIN_ROWS - 1 : -1].itertuples(index=False, name=None):
        first = next(filter(None, row), "")
        is_note = dated and kind_of(first) == "text" and not re.search(r"\d:\d\d", first)
        if {"date", "clock"} & set(map(kind_of, row)) or not (is_note or sum(map(bool, row)) < 2):
            break
        notes += 1
    if notes in (0, len(table)):
        return table
    first = place_name(table.cells.index[-notes])
    table.warn(f"rows without a date at its end are left out: {notes}, from {first}")
    return replace(table, cells=table.cells.iloc[:-notes])
