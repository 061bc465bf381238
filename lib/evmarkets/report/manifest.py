"""What data/STUDY/ says about a study: its publication, items, limits and assumptions."""

import tomllib
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from evmarkets.errors import InputError
from evmarkets.locations import DATA


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Item(Strict):
    kind: Literal["figure", "table", "drawing"]
    shows: str


class Assumption(Strict):
    """Something that the publication leaves open. A notebook parameter has no `value` here."""

    what: str
    reason: str
    value: Any = None


class OwnUse(Strict):
    """What a study does with one kind of the user's data."""

    use: str
    least_days: int = 1


class Manifest(Strict):
    title: str
    publication: str
    credit: str = ""  # for the public data
    series: list[str] = []  # the public series that it reads
    borrows: dict[str, list[str]] = {}  # assumptions that other studies list
    own: dict[str, OwnUse] = {}  # for "prices", "loads", "vehicles" and "network"
    items: dict[str, Item] = {}  # the publication's figures and tables
    limits: dict[str, dict[str, Any]] = {}  # on notebook parameters, as for pydantic's Field
    quick: dict[str, Any] = {}  # each profile's values for the parameters left at None
    full: dict[str, Any] = {}


def study_names() -> list[str]:
    return sorted(path.parent.name for path in DATA.glob("*/study.toml"))


def load_manifest(study: str) -> Manifest:
    if study not in study_names():
        raise InputError(f"no study named {study!r}; choose from {', '.join(study_names())}")
    return Manifest(**read_toml(study, "study"))


def load_assumptions(study: str) -> dict[str, Assumption]:
    entries = {
        name: read_toml(other, "assumptions")[name]
        for other, names in load_manifest(study).borrows.items()
        for name in names
    }
    entries |= read_toml(study, "assumptions")
    return {name: Assumption(**entry) for name, entry in entries.items()}


def read_toml(study: str, name: str) -> dict[str, Any]:
    path = DATA / study / f"{name}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
