"""Delimited text, row by row or, where it is regular, all at once."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator

import pandas as pd

Row = tuple[object, list[str]]  # its place in the file, and its trimmed cells


class Delimited:
    """Iterates over rows, from the top each time. The text's lines must end in a bare line feed."""

    def __init__(self, text: str, delimiter: str) -> None:
        self._text, self._delimiter = text, delimiter

    def __iter__(self) -> Iterator[Row]:
        lines = (line[0] for line in re.finditer(r".*\n|.+", self._text))
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        return ((reader.line_num, [cell.strip() for cell in row]) for row in reader)

    @property
    def lines(self) -> int:
        return self._text.count("\n")

    def at_once(self, skip: int, width: int) -> pd.DataFrame | None:
        """The rows after `skip` lines, by line number, if each is one line of `width` cells.

        pandas' parser is several times as quick, but cannot name the line of a fault.
        """
        above = itertools.islice(re.finditer(r".*\n|.+", self._text), skip)
        rest = self._text[sum(len(line[0]) for line in above) :].encode().rstrip(b"\n")
        lines, delimiters = rest.count(b"\n") + 1, rest.count(self._delimiter.encode())
        if delimiters != lines * (width - 1) or rest.startswith(codecs.BOM_UTF8):
            return None
        as_it_is = {"dtype": object, "na_filter": False, "skip_blank_lines": False}
        try:
            content = io.BytesIO(rest)
            cells = pd.read_csv(
                content, sep=self._delimiter, header=None, skipinitialspace=True, **as_it_is
            )
        except ValueError:
            return None
        if cells.shape != (lines, width):
            return None
        if not rest.isascii() or any(blank in rest for blank in b" \t\v\f"):
            trimmed = {name: list(map(str.strip, cells[name].to_numpy())) for name in cells}
            cells = pd.DataFrame(trimmed, dtype=object)
        cells.index = pd.RangeIndex(skip + 1, skip + 1 + lines)
        return cells if cells[0].to_numpy().all() else cells[(cells != "").any(axis=1)]
