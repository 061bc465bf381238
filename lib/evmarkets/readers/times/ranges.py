"""Cells that hold both ends of an interval, such as "00 - 01" or "2030-01-14 00:00 - 00:15"."""

import re

import numpy as np

from evmarkets.readers.tables.cells import CLOCK_RANGE, DATE_RANGE

_UNSPACED = re.compile(r"(.*[ T]\d?\d:\d\d)-(\d\d:\d\d)")


def are_ranges(sample: list[str]) -> bool:
    if 2 * sum(bool(DATE_RANGE.fullmatch(c) or CLOCK_RANGE.fullmatch(c)) for c in sample) > len(
        sample
    ):
        return True
    # In "08:00-09:00" the second time could be an offset, unless it keeps just ahead of the first.
    found = list(filter(None, map(_UNSPACED.fullmatch, sample)))
    ahead = [(int(each[2][:2]) - int(each[1][-5:-3].lstrip("T"))) % 24 for each in found]
    return len({each[2] for each in found}) > 2 and max(ahead) <= 1


def half_of(cells: np.ndarray, half: int | None) -> np.ndarray:
    """One end of each range. A bare hour becomes a clock."""
    if half is None:
        return cells

    def one_end(cell: str) -> str:
        if found := CLOCK_RANGE.fullmatch(cell):
            return found[half + 1].replace(".", ":") + ":00" * found[half + 1].isdigit()
        found = DATE_RANGE.fullmatch(cell) or _UNSPACED.fullmatch(cell)
        return found[half + 1] if found else ""

    return np.array(list(map(one_end, cells)), dtype=object)
