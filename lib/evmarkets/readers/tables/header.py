"""Where a table's header is, told by what the rows below it hold."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass

from evmarkets.readers.tables.cells import Kind, kind_of
from evmarkets.readers.tables.wide import slots_among

WITHIN_ROWS = 50


@dataclass(frozen=True)
class Header:
    """Rows are counted from 0. `row` is None if the data have no header."""

    row: int | None
    first_below: int
    headings: list[str]
    fit: tuple[bool, int]  # whether dates were found, and how many cells made sense


def find_header(rows: list[list[str]]) -> Header:
    """`rows` are the first of the file. Titles, notes and a line of units may be among them."""
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    marked = any(cells[:1] == ["D"] for cells in rows)  # as by ISO New England and AEMO
    for number, cells in enumerate(rows[:WITHIN_ROWS]):
        if slots_among(cells) or (marked and cells[:1] in (["H"], ["I"])):
            return Header(number, number + 1, cells, (True, len(cells)))
    first = _first_of_the_data(kinds)
    if first is None:
        widest = max(range(len(rows)), key=lambda number: sum(map(bool, rows[number])), default=0)
        return Header(widest, widest + 1, rows[widest] if rows else [], (False, 0))

    data = kinds[first]
    filled = [place for place, kind in enumerate(data) if kind not in ("", "text")]
    above = [number for number in reversed(range(first)) if any(rows[number])]
    fit = "date" in data, len(filled)

    def names_the_data(number: int) -> bool:
        over = [kinds[number][place] for place in filled if place < len(kinds[number])]
        return "date" not in over and 2 * over.count("text") > len(filled) - ("" in over)

    # Failing words, as in the ",0" of pandas, the header is the nearest row as wide as the data.
    wide_enough = (n for n in above if len(rows[n]) > filled[-1] and "date" not in kinds[n])
    row = next(itertools.chain(filter(names_the_data, above), wide_enough), None)
    if row is None:
        top = next(number for number, kind in enumerate(kinds) if number == first or any(kind[1:]))
        return Header(None, top, [""] * len(data), fit)
    if row - 1 in above and names_the_data(row - 1):
        continues = (
            not rows[row][0] and bool(rows[row - 1][0]) and all(rows[row - 1][1 : len(data)])
        )
        row -= continues or _only_units(rows[row], filled)
    below, headings = row + 1, rows[row]
    while below < first and {*kinds[below]} <= {"", "text"}:
        more = rows[below] + [""] * len(headings)
        headings = [f"{name} {unit}".strip() for name, unit in zip(headings, more, strict=False)]
        below += 1
    return Header(row, below, headings, fit)


def _first_of_the_data(kinds: list[list[Kind]]) -> int | None:
    """Rows of data are alike in width and in where their date is, and outnumber a title's."""
    dated = [n for n, row in enumerate(kinds) if "date" in row and len(row) > 1]
    valued = [n for n, row in enumerate(kinds) if "number" in row and sum(map(bool, row)) > 1]
    both = [number for number in dated if number in valued]
    in_the_title = not both and max(dated, default=0) < max(valued, default=0)
    likely = valued if in_the_title or 4 * len(dated) < len(valued) else both or dated
    shapes = {n: (len(kinds[n]), [*kinds[n], "date"].index("date")) for n in likely}
    counts = Counter(reversed(shapes.values()))  # of two as frequent, the later
    return next((n for n in likely if shapes[n] == counts.most_common(1)[0][0]), None)


def _only_units(row: list[str], places: list[int]) -> bool:
    unit = r"(?i)|[(\[].*[)\]]|\S*wh?|.*(yy|hh).*|utc|gmt"
    return all(re.fullmatch(unit, row[place]) for place in places if place < len(row))
