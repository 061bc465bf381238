"""What is known of a table from its publisher. The layouts themselves are data, in layouts.toml."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from evmarkets.readers.tables import Table

_KNOWN = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Layout:
    """Columns are given as patterns for `Table.find`."""

    zone: str | None = None  # of times that state none; it stands whatever --tz says
    day_first: bool | None = None
    stamps: Literal["end", "end if under an hour"] | None = None
    minutes: int | None = None  # of a numbered interval
    price: str | None = None  # the column
    load: str | None = None
    price_unit: str | None = None
    load_unit: str | None = None
    keep: dict[str, str] = field(default_factory=dict)  # column: the cells whose rows count
    always_24_rows: bool = False  # even on the days when the clocks change
    unplaced: str | None = None  # a column for a 25th hour, wherever in the day that may be


def layout_of(table: Table) -> Layout:
    """All the layouts that fit, as one. Where they disagree, the earlier stands."""
    fields: dict[str, Any] = {"keep": {}}
    for known in _KNOWN.values():
        if all(map(table.find, known["marks"])):
            fields = known | fields | {"keep": known.get("keep", {}) | fields["keep"]}
    fields.pop("marks", None)
    return Layout(**fields)
