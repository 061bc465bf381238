"""What a series' own values say against the way that it was read."""

import numpy as np
import pandas as pd

from evmarkets.errors import InputError
from evmarkets.readers.description import Description
from evmarkets.readers.tables.table import listed
from evmarkets.readers.times import STAMP
from evmarkets.readers.words import says

_A_DAY_OF_ROWS = 24


def is_register(described: Description, rows: pd.DataFrame, said: bool | None) -> bool:
    """Whether a load's column holds a meter's running total, and not what each interval took."""
    table, column, unit = described.table, described.column, described.unit
    if said is None:
        steps = np.diff(rows.drop_duplicates("start").value)
        rises, falls = (steps > 0).sum(), (steps < 0).sum()
        slight = rises > 0 and steps.max() < 0.01 * rows.value.min()
        telling = slight or rises > _A_DAY_OF_ROWS or (rises > 0 and says(column, "register"))
        could_be = np.all(unit.is_energy) or (unit.source == "no statement" and says(column, "metered", "register"))
        if not (could_be and telling and rises > 10 * falls):
            return False
        if falls:
            raise InputError(
                f"{table.name}: {column} hardly ever falls, like a meter's running total that is "
                "sometimes reset: give --register, or --no-register if it is each interval's own"
            )
        if np.all(unit.is_energy):
            table.warn(f"{column} only rises, so it is taken for a meter's running total; if it is not, give --no-register")
    elif not said:
        return False
    if not np.all(unit.is_energy):
        raise InputError(
            f"{table.name}: as a meter's running total, {column} needs --unit wh|kwh|mwh; if it is "
            "none, give --no-register"
        )
    return True


def remark_on_values(described: Description, rows: pd.DataFrame) -> None:
    steps, advice = np.diff(rows.value), "if it is the wrong column, give --column"
    if len(steps) >= 2 and not steps.any():
        described.table.warn(f"{described.column} never changes; {advice}")
    elif (steps > 0).sum() > _A_DAY_OF_ROWS and steps.min() >= 0:
        described.table.warn(f"{described.column} only rises; {advice}")


def why_two_values(described: Description, rows: pd.DataFrame, time: pd.Timestamp) -> str:
    """The message for rows that overlap, with the column that would tell them apart, if one does."""
    table = described.table
    fault = f"duplicate or overlapping rows give two {described.what}s for {time:{STAMP}}"
    clashes = {}
    for column in table.holding("text", "number", "date"):
        cells = table[column][rows.index]
        labels = len(set(cells))
        if column not in (described.column, *described.timing.columns) and 1 < labels <= len(rows) / 2 + 1:
            is_label = table.kinds[column] != "number" or all(map(str.isdigit, set(cells)))
            together = pd.DataFrame({"start": rows.start, "label": cells}).duplicated().sum()
            if is_label and together <= rows.start.duplicated().sum() / 2:
                clashes[column] = (table.kinds[column] != "text", together, labels)
    if not clashes or not rows.start.duplicated().any():
        lines = np.isin(np.arange(len(table)), rows.index[rows.start == time][-1:])
        return (
            f"{table.name}, {table.place(lines)}: {fault}; remove one, or check --tz, or name a "
            "date and a time of day with --time-column twice"
        )
    column = min(clashes, key=clashes.__getitem__)
    free = table.kinds[column] == "text" and not described.chosen
    option = "--node" if free else f"--where '{column}=…'"
    choices = listed(sorted(set(table[column])))
    return f"{table.name}: {fault}, one for each {column}; choose with {option} from: {choices}"
