"""Tables with a row for each day and a column for each hour, or for each shorter interval."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from evmarkets.errors import InputError
from evmarkets.readers.tables.cells import CLOCK_FORM, CLOCK_RANGE, MISSING, kind_of, match_date
from evmarkets.readers.tables.table import Table

VALUES = "the day's values"
_NUMBERED = re.compile(r"(?i)([^\W\d][^\d]{0,15})?(\d{1,3})(?:\.0)? ?(dst|[abx*]|#2)?")
_HOURS = r"(?i)(h|he|hr|hour.*|hora|ora|heure|stunde|uur)\W*_?"


def slots_among(headings: list[str]) -> list[str]:
    """The headings that count through a day, such as H1 to H24, or 00:30 to 24:00."""
    clocks = [heading for heading in headings if kind_of(heading.removesuffix(" #2")) == "clock"]
    if len(clocks) >= 12:
        return clocks
    by_word: dict[str, list[re.Match[str]]] = {}
    for found in filter(None, map(_NUMBERED.fullmatch, headings)):
        by_word.setdefault(found[1] or "", []).append(found)
    for word, alike in by_word.items():
        numbers = list(dict.fromkeys(int(found[2]) for found in alike))
        in_order = numbers[0] <= 1 and sorted(numbers) == [*range(numbers[0], max(numbers) + 1)]
        if not in_order or not re.fullmatch(rf"{_HOURS}|(p|q|sp|period|interval|)\W*_?", word):
            continue
        if len(numbers) >= (4 if re.fullmatch(_HOURS, word) else 23):
            return [found[0] for found in alike]
    return []


def one_row_an_interval(table: Table) -> Table:
    """Any other table comes back as it is."""
    slots = slots_among(list(table.cells))
    times = ({cell.partition(":")[0][-2:] for cell in table.samples[c] if ":" in cell} for c in table.holding("date"))
    if not slots or any(len(hours) > 1 for hours in times):  # then they number homes, not hours
        return table
    heading, labels = _labels(slots)
    rest = table.cells.drop(columns=slots)
    if not table.holding("date") and not table.find("year|.*date|day|dat[ae]|datum|fecha"):
        rest = rest.assign(**{"the title's date": _date_in_title(table)})
    values = table.cells[slots].to_numpy().ravel()
    long = rest.iloc[np.arange(len(rest)).repeat(len(slots))]
    long = long.assign(**{heading: np.tile(labels, len(rest)), VALUES: values}).astype(object)
    return replace(table, cells=long[~pd.Series(values).isin(MISSING).to_numpy()])


def _labels(slots: list[str]) -> tuple[str, list[str]]:
    """A heading that says what the slots are, and the cell for each."""
    first = _NUMBERED.fullmatch(slots[0])
    if first is None or CLOCK_FORM.fullmatch(slots[0]) or CLOCK_RANGE.fullmatch(slots[0]):
        return "time of day", [slot.removesuffix(" #2") for slot in slots]
    numbered = [found for found in map(_NUMBERED.fullmatch, slots) if found]
    labels = [found[2] + "X" * (found[3] not in (None, "a", "A")) for found in numbered]
    if len(slots) > 26:
        return "interval of the day", labels
    starting = int(first[2]) == 0 or "begin" in slots[0].casefold()
    return "hour beginning" if starting else "hour ending", labels


def _date_in_title(table: Table) -> str:
    """A date that stands alone is the table's. One within a sentence may be when it was made."""
    cells = re.split(r"[\t\n]", table.title)
    alone = {cell for cell in cells if match_date(cell) and ":" not in cell}
    within = set(re.findall(r"\b\d{1,4}[-/.]\d\d?[-/.]\d{2,4}\b", table.title))
    if len(alone or within) != 1:
        raise InputError(
            f"{table.name}: it has a column for each interval of a day, but neither a column of "
            "dates nor one date above its header; add either"
        )
    return (alone or within).pop()
