"""The list of public files: where each comes from, and its hash."""

import csv
import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from evmarkets.locations import DATA


@dataclass(frozen=True)
class Source:
    """A file in a public GitHub repository, pinned by commit and sha256."""

    file: str  # its place in the data folder
    sha256: str
    repository: str
    commit: str
    path: str  # its place in the repository
    publisher: str
    repository_licence: str


@cache
def sources() -> dict[str, Source]:
    with (DATA / "sources.csv").open(encoding="utf-8", newline="") as rows:
        return {row["file"]: Source(**row) for row in csv.DictReader(rows)}


def sha256(path: Path) -> str:
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
