"""Delimited text, row by row or, where it is regular, all at once."""

import csv
import io
import re
from collections.abc import Iterator

import pandas as pd


class Delimited:
    """Iterates over (line number, cells). The text's lines must end in a bare line feed."""

    def __init__(self, text: str, delimiter: str) -> None:
        self._text, self._delimiter, self._position = text, delimiter, 0
        self._reader = csv.reader(self._lines(), delimiter=delimiter, skipinitialspace=True)

    def __iter__(self) -> "Delimited":
        return self

    def __next__(self) -> tuple[int, list[str]]:
        row = next(self._reader)
        return self._reader.line_num, row

    @property
    def lines_left(self) -> int:
        return self._text.count("\n", self._position)

    def rest_at_once(self, width: int) -> pd.DataFrame | None:
        """The rows not yet read, trimmed and by line number, if each is one line of `width` cells.

        pandas' parser is several times as quick, but cannot name the line of a fault.
        """
        rest = self._text[self._position :].rstrip("\n")
        lines = rest.count("\n") + 1
        if rest.count(self._delimiter) != lines * (width - 1) or rest.startswith("\ufeff"):
            return None
        as_it_is = {"dtype": object, "na_filter": False, "skip_blank_lines": False}
        try:
            content = io.BytesIO(rest.encode())
            cells = pd.read_csv(
                content, sep=self._delimiter, header=None, skipinitialspace=True, **as_it_is
            )
        except ValueError:
            return None
        if cells.shape != (lines, width):
            return None
        first = self._reader.line_num + 1
        trimmed = {name: list(map(str.strip, cells[name].to_numpy())) for name in cells}
        rows = pd.DataFrame(trimmed, pd.RangeIndex(first, first + lines), dtype=str)
        return rows if all(trimmed[0]) else rows[(rows != "").any(axis=1)]

    def _lines(self) -> Iterator[str]:
        for line in re.finditer(r".*\n|.+", self._text):
            self._position = line.end()
            yield line[0]
