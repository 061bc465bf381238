"""A column's numbers, whichever mark stands before their decimals."""

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats
from evmarkets.readers.tables.cells import UNIT_IN_CELL
from evmarkets.readers.tables.table import Table

_FORMS = {
    "point": r"[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][-+]?\d+)?",
    "comma": r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?",
}


def numbers(table: Table, column: str) -> Floats:
    """NaN for a cell that is no finite number. A currency's sign or a unit is passed over."""
    codes, distinct = pd.factorize(table[column])
    values = _floats(distinct)
    sample = _bare(table.samples[column])
    settled = "point" in _proven(sample) or not sample.str.contains(".", regex=False).any()
    if np.isnan(values).any() or not settled or table.decimal == "comma":
        cells = _bare(distinct)
        mark = table.decimal or _decimal_mark(table, column, cells, codes)
        cells = cells.where(cells.str.fullmatch(_FORMS[mark]), "")
        cells = cells.str.replace("," if mark == "point" else ".", "").str.replace(",", ".")
        values = _floats(cells)
    return values[codes]


def _floats(cells: np.ndarray | pd.Series) -> Floats:
    values = np.asarray(pd.to_numeric(cells, errors="coerce"), dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def _bare(cells: np.ndarray | list[str]) -> pd.Series:
    bare = pd.Series(cells, dtype=object).str.replace(UNIT_IN_CELL, "", regex=True)
    bare = (
        bare.str.normalize("NFKC").str.replace(r"[$€£'’\s]", "", regex=True).str.replace("−", "-")
    )
    return bare.str.replace(r"^\((.+)\)$|^(.+)-$", r"-\1\2", regex=True)  # as accountants write


def _proven(cells: pd.Series) -> list[str]:
    """The marks that some cell can only be read with, the more frequent first."""
    point, comma = (cells.str.fullmatch(form).astype(bool) for form in _FORMS.values())
    counts = {"point": (point & ~comma).sum(), "comma": (comma & ~point).sum()}
    return sorted(filter(counts.get, counts), key=lambda mark: -counts[mark])


def _decimal_mark(table: Table, column: str, cells: pd.Series, codes: np.ndarray) -> str:
    """1,200 and 1.200 can each be read in two ways, so other cells or columns must tell."""
    if proven := _proven(cells):
        return proven[0]
    unclear = cells.str.fullmatch(r"[-+]?\d+[.,]\d{3}").to_numpy(dtype=bool)
    others = {mark for c in table.holding("number") for mark in _proven(_bare(table.samples[c]))}
    if cells[unclear].str.contains(",").any():
        if len(others) == 1:
            return others.pop()
    elif "point" in others or not (others or cells.str.fullmatch(r"[1-9]\d\d").any()):
        return "point"  # but among 987 and 1.012, a point may well mark the thousands
    cause = "may have decimals or a thousands separator: give --decimal point or --decimal comma"
    table.refuse(column, unclear[codes], cause)
    return "point"
