"""A table of text, what its columns hold, and errors that name the place."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evmarkets.errors import DataWarning, InputError
from evmarkets.readers.tables.cells import MISSING, Kind, kind_of
from evmarkets.readers.words import key

_SAMPLE = 100


@dataclass(frozen=True, eq=False)
class Table:
    """Trimmed text cells under distinct headings, indexed by their place in the file."""

    name: str
    cells: pd.DataFrame
    header: str = ""  # where it was found, in words
    title: str = ""  # whatever stands above the header
    overlong: Sequence[Any] = ()  # the places of rows with more cells than the header
    zone: str | None = None  # of a DataFrame's times
    decimal: str | None = None  # "point" or "comma", if the user has said which

    @cached_property
    def samples(self) -> dict[str, list[str]]:
        """For each column, some of the cells that are not missing, from top to bottom."""

        def spread(cells: np.ndarray) -> list[str]:
            rows = np.linspace(0, len(cells) - 1, min(len(cells), _SAMPLE)).astype(int)
            return [cell for cell in cells[rows] if cell not in MISSING]

        return {
            column: spread(self[column]) or spread(self[column][~self.is_missing(column)])
            for column in self.cells
        }

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        """What most of each column's cells are. A few bad ones do not change that."""

        def usual(sample: list[str]) -> Kind:
            counts = Counter(map(kind_of, sample))
            return max(counts, key=lambda kind: (counts[kind], kind != "text"), default="")

        return {column: usual(sample) for column, sample in self.samples.items()}

    def __getitem__(self, column: str) -> np.ndarray:
        return self.cells[column].to_numpy()

    def __len__(self) -> int:
        return len(self.cells)

    def holding(self, *kinds: Kind) -> list[str]:
        return [column for column, kind in self.kinds.items() if kind in kinds]

    def find(self, pattern: str) -> str | None:
        """The first column whose `key` matches."""
        return next((column for column in self.cells if re.fullmatch(pattern, key(column))), None)

    def nearest_first(self, columns: Sequence[str], to: str) -> list[str]:
        """What belongs to a column mostly follows it, so of two as near, the right one leads."""
        place = {column: number for number, column in enumerate(self.cells)}
        return sorted(columns, key=lambda column: abs(place[column] - 0.6 - place[to]))

    def varies(self, column: str) -> bool:
        return bool((self[column] != self[column][0]).any())

    def is_whole(self, column: str) -> bool:
        """Whether it holds whole numbers, as labels may be."""
        return all(map(str.isdigit, self.samples[column]))

    def named(self, wanted: str, option: str) -> str:
        """The column that the user means."""
        return self.choose(list(self.cells), wanted, "columns", option)

    def choose(self, choices: Sequence[str], wanted: str | None, what: str, option: str) -> str:
        """The one that is `wanted`, or the only one. Failing that, the user is asked."""
        found = list(choices) if wanted is None else matching(choices, wanted)
        if len(found) == 1:
            return found[0]
        problem = f"{len(choices)} {what}" if wanted is None else f"no {wanted!r} among its {what}"
        raise InputError(f"{self.name} has {problem}; choose with {option} from: {listed(choices)}")

    def rows(self, keep: Any) -> "Table":
        keep = np.asarray(keep, dtype=bool)
        return self if keep.all() else replace(self, cells=self.cells[keep])

    def is_missing(self, column: str) -> np.ndarray:
        return self.cells[column].isin(MISSING).to_numpy()

    def is_overlong(self) -> np.ndarray:
        return self.cells.index.isin(self.overlong) if self.overlong else np.zeros(len(self), bool)

    def place(self, rows: Any) -> str:
        """Of the first of `rows`."""
        return place_name(self.cells.index[np.argmax(np.asarray(rows))])

    def quote(self, columns: str | Sequence[str], rows: Any) -> str:
        """The headings and cells of the first of `rows`."""
        row, names = np.argmax(np.asarray(rows)), [columns] if isinstance(columns, str) else columns
        return " with ".join(f"{name} {self[name][row][:60]!r}" for name in names)

    def refuse(self, columns: str | Sequence[str], rows: Any, cause: str) -> None:
        """Raise an InputError about the first of `rows`, if there is one."""
        if np.any(rows):
            raise InputError(
                f"{self.name}, {self.place(rows)}: {self.quote(columns, rows)} {cause}"
            )

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.name}: {message}", DataWarning, stacklevel=2)

    @contextmanager
    def listing_headings(self) -> Iterator[None]:
        """Whatever is refused within, the user gets to see what the reader saw."""
        try:
            yield
        except InputError as error:
            message, headings = str(error), listed(list(self.cells))
            if not message.endswith(headings):
                message += f". Its headings are: {headings}"
            raise InputError(message) from None


def matching(choices: Sequence[str], wanted: str) -> list[str]:
    """Exactly, or else but for case, spacing and punctuation."""
    exact = [each for each in choices if each == wanted]
    return exact or [each for each in choices if key(each) == key(wanted)]


def listed(names: Sequence[str], most: int = 200) -> str:
    shown = ", ".join(name if name.isprintable() else repr(name) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def place_name(place: object) -> str:
    return f"line {place}" if isinstance(place, int | np.integer) else str(place)
