"""The unit of a column: in its heading, in its cells, in a column of its own, or in the title."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evmarkets.errors import InputError
from evmarkets.readers.tables import Table
from evmarkets.readers.tables.cells import UNIT_IN_CELL
from evmarkets.readers.tables.table import listed
from evmarkets.readers.words import key, saying, says, words

_IN_MEGA = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_WATTS = r"(?:([kmg])w(hr?e?s?)?\b|([kmg])w(h)|\b(?:([kmg])(?:ilo|ega|iga) ?)?(?:watts? ?|w)(h|hours?)?\b)"


@dataclass(frozen=True)
class Unit:
    """Where the unit differs from row to row, `factor` and `is_energy` are arrays."""

    name: str
    factor: Any  # to MW, to MWh, or to a price for a MWh; NaN if the unit is not understood
    is_energy: Any = False
    source: str = ""  # where it was found, in words


Parser = Callable[[str], Unit | None]


def quantity_unit(text: str) -> Unit | None:
    """Of a load or an energy. None if the text names no unit."""
    spaced = words(text)
    found = [m for m in re.finditer(_WATTS, spaced) if m[0] != "w" or _means_watts(text)]
    if says(text, "other_unit") or (found and says(text, "currency")):
        return Unit(text, np.nan)
    if not found:
        return None
    last = found[-1]
    prefix, hours = last[1] or last[3] or last[5] or "", last[2] or last[4] or last[6]
    per = re.match(r" / (\w+)", spaced[last.end() :])
    if len({key(each[0]) for each in found}) > 1 or (per and per[1] not in ("h", "hh", "interval")):
        return Unit(text, np.nan)
    is_energy, tens = bool(hours) and not (per and per[1] == "h"), "万" * ("万" in text)
    name = tens + prefix.upper().replace("K", "k") + "W" + "h" * is_energy
    return Unit(name, _IN_MEGA[prefix] * (1e4 if tens else 1), is_energy)


def _means_watts(text: str) -> bool:
    """A lone W may as well be the west."""
    return bool(re.search(r"(?i)[(\[]\s*w\s*[)\]]|^w$|(power|load|demand|max|in)[ _]w$", text))


def price_unit(text: str) -> Unit | None:
    """None if the text does not say what the price is for."""
    spaced = words(text)
    found = list(re.finditer(_WATTS, spaced))
    found = [each for each in found if each[0] != "w"]
    for_what = re.search(r"(?:/|\bper) (\w+)", spaced)
    if says(text, "other_unit"):
        return Unit(text, np.nan)
    if not found:
        if for_what and says(text[: text.find("/")], "currency", "hundredths"):
            return Unit(text, np.nan)
        in_cents = re.search(r"(?i)¢|\b(cents?|pence|ct|[øö]re)\b|[(\[][cp][)\]]|^p$", text.replace("_", " "))
        return Unit("cents/kWh", 10.0) if in_cents else None
    unit, last = quantity_unit(found[-1][0]), found[-1]
    before, after = spaced[: last.start()], spaced[last.end() :]
    if unit is None or len({key(each[0]) for each in found}) > 1 or (not unit.is_energy and unit.name != "MW") or re.match(r" /? ?(day|month|year|yr)", after):
        return Unit(text, np.nan)
    money = " ".join(re.sub(r"(/|\bper|\bpro) $", "", before).split()[-2:])
    in_cents = says(money, "hundredths") or re.search(r"\b(cents?|pence)\b", spaced) is not None
    unknown = re.search(r"[(\[]\s*[^\W\d]+\s*/", text) and not says(money, "currency", "price")
    if unknown and not in_cents and unit.name != "MWh":
        return Unit(text, np.nan)
    name = unit.name.removesuffix("h") + "h"
    return Unit(f"cents/{name}" if in_cents else f"per {name}", (0.01 if in_cents else 1) / unit.factor)


def stated_unit(table: Table, column: str, parse: Parser) -> Unit | None:
    """The most direct statement of it, be that understood or not."""
    for source, texts in _statements(table, column, parse):
        codes, distinct = pd.factorize(texts)
        units = [parse(text) for text in distinct]
        known = list(dict.fromkeys(filter(None, units)))
        if len(known) == 1:
            return Unit(known[0].name, known[0].factor, known[0].is_energy, source)
        if known:
            each = [unit or Unit("", np.nan) for unit in units]
            factor, is_energy = (np.array([getattr(u, x) for u in each])[codes] for x in ("factor", "is_energy"))
            return Unit(" or ".join(unit.name for unit in known), factor, is_energy, source)
    return None


def settle(table: Table, stated: Unit | None, given: Unit | None, option: str) -> Unit | None:
    """The user's unit stands. A stated one that is not understood needs it."""
    if given is None:
        if stated is not None and np.isnan(stated.factor).any():
            raise InputError(
                f"{table.name}: the unit in {stated.source}, {stated.name!r}, is not understood: "
                f"give {option}"
            )
        return stated
    if stated and np.isfinite(stated.factor).all():
        same = np.allclose(stated.factor, given.factor, atol=0)
        if not same or np.any(stated.is_energy != given.is_energy):
            table.warn(f"{stated.source} says {stated.name}, but it is read in {given.name}")
    return Unit(given.name, given.factor, given.is_energy, option.split()[0])


def _statements(table: Table, column: str, parse: Parser) -> Iterator[tuple[str, np.ndarray]]:
    def one(text: str) -> np.ndarray:
        return np.array([text], dtype=object)

    if any(re.search(UNIT_IN_CELL, cell) for cell in table.samples[column]):
        yield "its cells", table.cells[column].str.extract(UNIT_IN_CELL)[0].fillna("").to_numpy()
    yield "its heading", one(column)

    order, texts = list(table.cells), [c for c in table.holding("text") if c != column]
    texts.sort(key=lambda c: abs(order.index(c) - 0.6 - order.index(column)))
    for other in saying(texts, "unit"):
        if len(set(table.samples[other])) <= 5:
            money = table.find("currency") if parse is price_unit else None
            yield f"the column {other}", (table[money] + " " if money else "") + table[other]
    for other in texts:  # such as a Read Type of "Active Import (kW)"
        label = table.samples[other][0]
        if re.search(r"(?i)[(\[].*w.*[)\]]|^\S*wh?$", label) and (table[other] == label).all():
            yield f"the column {other}", one(label)

    cells = [cell for cell in re.split(r"[\t\n]", table.title) if not re.search(r"(?i)\d ?[kmg]?w", cell)]
    units = {unit.name: cell for cell in cells if (unit := parse(cell)) and np.isfinite(unit.factor)}
    if parse is price_unit:
        units = {name: cell for name, cell in units.items() if says(cell, "currency", "hundredths")}
    if units:  # two are then not understood, unless a heading or an option makes them needless
        yield "the title", one(next(iter(units.values())) if len(units) == 1 else listed(list(units)))
