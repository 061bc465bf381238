"""Tables with a row for each day and a column for each hour, or for each shorter interval."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from evmarkets.readers.tables.cells import MISSING, kind_of, match_date
from evmarkets.readers.tables.table import Table

VALUES = "values"
_NUMBERED = re.compile(r"(?i)([^\W\d][^\d]{0,15})?(\d{1,3})(?:\.0)? ?(dst|[abx*]|#2)?")
_HOURS = r"(?i)(h|he|hb|hr|hour.*|hora|ora|heure|stunde|uur)[\W_]*"
_INTERVALS = r"(?i)(p|q|sp|period|interval|)[\W_]*"


def slots_among(headings: list[str]) -> list[str]:
    """The headings that count through a day, such as H1 to H24, or 00:30 to 24:00."""
    clocks = [heading for heading in headings if _is_clock(heading)]
    if len(clocks) >= 12:
        return clocks
    by_word: dict[str, list[re.Match[str]]] = {}
    for found in filter(None, map(_NUMBERED.fullmatch, headings)):
        by_word.setdefault(found[1] or "", []).append(found)
    for word, alike in by_word.items():
        numbers = sorted({int(found[2]) for found in alike})
        least = 4 if re.fullmatch(_HOURS, word) else 23 if re.fullmatch(_INTERVALS, word) else 999
        if numbers[0] <= 1 and len(numbers) >= max(least, numbers[-1] - 1):
            return [found[0] for found in alike]
    return []


def one_row_an_interval(table: Table, unplaced: str | None) -> Table:
    """`unplaced` is the pattern of a column that must be empty."""
    if unplaced and (extra := table.find(unplaced)):
        cause = "is a 25th hour whose place the file does not give; head it H2DST"
        table.refuse(extra, ~table.is_missing(extra), cause)
    slots = slots_among(list(table.cells))
    heading, labels = _labels(slots)
    values = table.cells[slots].to_numpy().ravel()
    long = table.cells.drop(columns=slots).iloc[np.arange(len(table)).repeat(len(slots))]
    long = long.assign(**{heading: np.tile(labels, len(table)), VALUES: values}).astype(object)
    given = ~pd.Series(values).isin(MISSING).to_numpy()
    return replace(table, cells=long[given] if given.any() else long)


def with_the_date_of_the_title(table: Table) -> Table:
    """A date that stands alone is the table's. One within a sentence may be when it was made."""
    alone = {c for c in re.split(r"[\t\n]", table.title) if ":" not in c and match_date(c)}
    dates = alone or set(re.findall(r"\b\d{1,4}[-/.]\d\d?[-/.]\d{2,4}\b(?!.{1,3}\d:)", table.title))
    if len(dates) != 1:
        return table
    return replace(
        table, cells=table.cells.assign(**{"date in the title": dates.pop()}).astype(object)
    )


def _is_clock(heading: str) -> bool:
    return kind_of(heading.removesuffix(" #2")) == "clock"


def _labels(slots: list[str]) -> tuple[str, list[str]]:
    """A heading that says what the slots are, and the cell for each."""
    if _is_clock(slots[0]):
        return "time of day", [slot.removesuffix(" #2") for slot in slots]
    numbered = list(filter(None, map(_NUMBERED.fullmatch, slots)))
    labels = [found[2] + "X" * (found[3] not in (None, "a", "A")) for found in numbered]
    if len(slots) > 26:
        return "interval", labels
    starting = int(numbered[0][2]) == 0 or re.search("(?i)begin|hb", slots[0])
    return "hour beginning" if starting else "hour ending", labels
