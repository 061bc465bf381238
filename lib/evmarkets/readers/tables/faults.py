"""Every bad record of a table, gathered so that one message can name them all."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evmarkets.errors import InputError
from evmarkets.readers.tables.table import Table, listed, place_name


class Faults:
    """Each record counts for its first fault only."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._report: list[str] = []
        self._bad, self._left_out = np.zeros((2, len(table)), dtype=bool)
        self.add((), table.is_overlong(), "more cells than the header has")

    def add(self, columns: str | Sequence[str], rows: Any, cause: str) -> None:
        table, rows = self._table, np.asarray(rows) & ~self._bad & ~self._left_out
        if rows.any():
            self._bad |= rows
            first = f"{table.quote(columns, rows)} {cause}".strip()
            others = listed([place_name(place) for place in table.cells.index[rows][1:]], 1000)
            self._report.append(
                f"{table.place(rows)}: {first}" + f" (so too {others})" * bool(others)
            )

    def leave_out(self, rows: np.ndarray, what: str) -> None:
        """Records that are of no use, but not wrong."""
        if (rows := rows & ~self._bad).any():
            self._left_out |= rows
            first = self._table.place(rows)
            self._table.warn(f"{what} are left out: {rows.sum():,}, the first at {first}")

    def rows_to_keep(self, drop_bad_rows: bool) -> np.ndarray:
        keep, name = ~self._bad & ~self._left_out, self._table.name
        count = f"{self._bad.sum():,} of {len(keep):,}"
        report = "; ".join(self._report)
        if not keep.any():
            raise InputError(
                f"{name}: no record can be used; mend them, or name other columns with "
                f"--arrival-column, --departure-column or --energy-column: {report}"
            )
        if report and not drop_bad_rows:
            raise InputError(
                f"{name}: {count} records are bad; mend them, or give --drop-bad-rows to go on "
                f"without them: {report}"
            )
        if report:
            self._table.warn(f"bad records are left out: {count}: {report}")
        return keep
