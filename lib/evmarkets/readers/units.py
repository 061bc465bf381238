"""The unit of a column: in its heading, in its cells, in a column of its own, or in the title."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evmarkets.errors import InputError
from evmarkets.readers.tables import Table
from evmarkets.readers.tables.cells import UNIT_IN_CELL
from evmarkets.readers.words import key, saying, says, words

_IN_MEGA = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_WATTS = r"\b(?:([kmg])(?:ilo|ega|iga)? ?)?(?:watts?|w)(he| ?h| ?hrs?| ?hours?)?\b"
_BRACKETED = r"[(\[]\s*(?:{})\s*[)\]]"
_LONE_W = _BRACKETED.format("w") + r"|^w$|(power|load|demand|max|in)[ _]w$"  # or else the west
_MULTIPLE = r"[(\[]\s*10+ ?[kmg]?w|[\x80-\u024f\u2013-\u203a]{2}kw"  # or 万 in a wrong code page


@dataclass(frozen=True)
class Unit:
    """Where the unit differs from row to row, `factor` and `is_energy` are arrays."""

    name: str
    factor: Any = np.nan  # to MW, to MWh, or to a price for a MWh; NaN if it is not understood
    is_energy: Any = False
    source: str = ""  # where it was found, in words; empty if it is assumed

    @property
    def understood(self) -> bool:
        return bool(np.isfinite(self.factor).all())

    def __str__(self) -> str:
        return f"{self.name} (from {self.source})" if self.source else f"{self.name} (assumed)"


Parser = Callable[[str], Unit | None]


def quantity_unit(text: str) -> Unit | None:
    """Of a load or an energy. None if the text names no unit."""
    found = _watts_in(text)
    if not found:
        return Unit(text) if says(text, "other_unit") else None
    unit, before, after = _watts(text, found)
    per = re.match(r" / (\w+)", after)
    if before.endswith(("/ ", "per ")) or (per and per[1] not in ("h", "hh", "interval")):
        return Unit(text)
    if per and per[1] == "h":
        return Unit(unit.name.removesuffix("h"), unit.factor)
    return Unit(f"万{unit.name}", 1e4 * unit.factor, unit.is_energy) if "万" in text else unit


def price_unit(text: str) -> Unit | None:
    """None if the text does not say what the price is for."""
    found = _watts_in(text)
    if not found:
        per = re.search(r"(\S+) (?:/|per) \w", words(text))
        if says(text, "other_unit", "perhaps_cents") or (per and says(per[1], "currency", "cents")):
            return Unit(text)
        return Unit("cents/kWh", 10.0) if _surely_cents(text) else None

    unit, _, after = _watts(text, found)
    if (not unit.is_energy and unit.name != "MW") or re.match(r" (/ )?(day|month|year|yr)", after):
        return Unit(text)
    name = unit.name.removesuffix("h") + "h"
    # Only what stands right before the unit is money: GR and CT are places too.
    bracket = next((part for part in re.split(r"[(\[]", text)[1:] if _watts_in(part)), "")
    before = _watts(bracket or text, _watts_in(bracket or text))[1]
    second, last = ["", "", *re.sub(r"(/|\bper|\bpro) $", "", before).split()][-2:]
    of_a_currency = second in ("c", "ct", "cts") and says(last, "currency") and name == "kWh"
    if says(last, "cents") or of_a_currency or _surely_cents(text):
        return Unit(f"cents/{name}", 0.01 / unit.factor)
    if bracket and last and name != "MWh" and not says(last, "currency", "price", "rate"):
        return Unit(text)
    return Unit(f"per {name}", 1 / unit.factor)


def _surely_cents(text: str) -> bool:
    short = "c|p|ct|[cC]ent|[öo]re|snt"
    return says(text, "surely_cents") or bool(
        re.search(_BRACKETED.format(short), f"{text} ({text})")
    )


def _watts_in(text: str) -> list[re.Match[str]]:
    found = re.finditer(_WATTS, words(text))
    return [each for each in found if each[0] != "w" or re.search(_LONE_W, text, re.IGNORECASE)]


def _watts(text: str, found: list[re.Match[str]]) -> tuple[Unit, str, str]:
    """The unit, and the words before and after it."""
    last = found[-1]
    prefix, is_energy = last[1] or "", bool(last[2])
    unit = Unit(
        prefix.upper().replace("K", "k") + "W" + "h" * is_energy, _IN_MEGA[prefix], is_energy
    )
    two = len({key(each[0]) for each in found}) > 1
    if two or says(text, "multiple") or re.search(_MULTIPLE, text, re.IGNORECASE):
        unit = Unit(text)
    return unit, last.string[: last.start()], last.string[last.end() :]


def stated_unit(table: Table, column: str, parse: Parser) -> Unit | None:
    """The most direct statement of it, be that understood or not."""
    for source, texts in _statements(table, column, parse):
        codes, distinct = pd.factorize(np.array(texts, dtype=object))
        units = [parse(text) for text in distinct]
        known = list(dict.fromkeys(filter(None, units)))
        if len(known) == 1:
            return replace(known[0], source=source)
        if not known and says(source, "unit") and not any(says(x, "currency") for x in distinct):
            return Unit(distinct[0], source=source)  # a column of units, but of none that we know
        if known:
            factor = np.array([(unit or Unit("")).factor for unit in units])[codes]
            is_energy = np.array([bool(unit and unit.is_energy) for unit in units])[codes]
            return Unit(" or ".join(unit.name for unit in known), factor, is_energy, source)
    return None


def settle(table: Table, stated: Unit | None, given: Unit | None, option: str) -> Unit | None:
    """The user's unit stands. A stated one that is not understood needs it."""
    if given is None:
        if stated and not stated.understood:
            raise InputError(
                f"{table.name}: the unit in {stated.source}, {stated.name!r}, is not understood: "
                f"give {option}"
            )
        return stated
    if stated and stated.understood:
        same = np.allclose(stated.factor, given.factor, atol=0)
        if not same or np.any(stated.is_energy != given.is_energy):
            table.warn(f"{stated.source} says {stated.name}, but it is read as {given.name}")
    return replace(given, source=option.split()[0])


def _statements(table: Table, column: str, parse: Parser) -> Iterator[tuple[str, Any]]:
    """Each place that may state the unit, with one text, or with one for each row."""
    if any(re.search(UNIT_IN_CELL, cell) for cell in table.samples[column]):
        yield "its cells", table.cells[column].str.extract(UNIT_IN_CELL)[0].fillna("")
    yield "its heading", [column]

    texts = table.nearest_first(table.holding("text"), column)
    for other in saying(texts, "unit"):
        money = table.find("currency") if parse is price_unit else None
        yield f"the column {other}", (table[money] + " " if money else "") + table[other]
    for other in texts:  # such as a Read Type of "Active Import (kW)"
        label = table.samples[other][0]
        names_a_unit = re.search(r"(?i)[(\[].*w.*[)\]]|^\S*wh?$", label)
        if names_a_unit and not re.search(r"(?i)\d ?k?w", label) and (table[other] == label).all():
            yield f"the column {other}", [label]

    in_title = {}
    for cell in re.split(r"[\t\n]", table.title):
        unit, is_amount = parse(cell), re.search(r"(?i)\d ?[kmg]?w", cell)
        fits = parse is quantity_unit or says(cell, "currency", "cents")
        if unit and unit.understood and fits and not is_amount:
            in_title[unit.name] = cell
    if len(in_title) == 1:  # of two, either could be this column's
        yield "the title", [*in_title.values()]
