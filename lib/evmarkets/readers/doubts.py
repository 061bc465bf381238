"""What a series' own values say against the way that it was read."""

import numpy as np
import pandas as pd

from evmarkets.errors import InputError
from evmarkets.readers.description import Description
from evmarkets.readers.tables.table import listed
from evmarkets.readers.times import STAMP
from evmarkets.readers.words import says

_MANY_RISES = 24
_SLIGHT = 0.01  # a step of a running total, as a share of it


def is_register(described: Description, rows: pd.DataFrame, said: bool | None) -> bool:
    """Whether a load's column holds a meter's running total, and not what each interval took."""
    table, column = described.table, described.column
    is_energy = np.all(described.unit.is_energy)
    if said is None:
        could_be = is_energy or (not described.unit.source and says(column, "metered", "register"))
        steps = np.diff(rows.drop_duplicates("start").value)
        rises, falls = (steps > 0).sum(), (steps < 0).sum()
        said = bool(could_be and rises > 10 * falls) and (
            says(column, "register")
            or _rises_for_days(rows, steps)
            or (steps.max() < _SLIGHT * rows.value.min() and not says(column, "power"))
        )
        if said and falls:
            raise InputError(
                f"{table.name}: {column} hardly ever falls, like a meter's running total that is "
                "sometimes reset: give --register, or --no-register if it is each interval's own"
            )
        if said and is_energy:
            advice = "if it is not, give --no-register"
            table.warn(f"{column} only rises, so it is taken for a meter's running total; {advice}")
    if said and not is_energy:
        raise InputError(
            f"{table.name}: as a meter's running total, {column} needs --unit wh|kwh|mwh; if it is "
            "none, give --no-register"
        )
    return said


def _rises_for_days(rows: pd.DataFrame, steps: np.ndarray) -> bool:
    return (steps > 0).sum() > _MANY_RISES and rows.start.iloc[-1] - rows.start.iloc[
        0
    ] > pd.Timedelta(days=1)


def remark_on_values(described: Description, rows: pd.DataFrame) -> None:
    steps, advice = np.diff(rows.value), "if it is the wrong column, give --column"
    if len(steps) < 2 or steps.min() < 0:
        return
    if not steps.any():
        described.table.warn(f"{described.column} never changes; {advice}")
    elif described.what == "price":
        if (steps > 0).sum() > _MANY_RISES:
            described.table.warn(f"{described.column} only rises; {advice}")
    elif (steps > 0).sum() > _MANY_RISES or steps.max() < 10 * _SLIGHT * rows.value.min():
        advice += ", and if it is a meter's running total, --register"
        described.table.warn(f"{described.column} only rises; {advice}")


def why_two_values(described: Description, rows: pd.DataFrame, time: pd.Timestamp) -> str:
    """The message for rows that overlap, with the column that tells them apart, if one does."""
    table = described.table
    fault = (
        f"{table.name}: duplicate or overlapping rows give two {described.what}s for {time:{STAMP}}"
    )
    repeats, merits = rows.start.duplicated().sum(), {}
    for column in table.holding("text", "number", "date"):
        is_amount = table.kinds[column] == "number" and not table.is_whole(column)
        if is_amount or column in (described.column, *described.timing.columns):
            continue
        labels = table[column][rows.index]
        left = pd.DataFrame({"start": rows.start, "label": labels}).duplicated().sum()
        if repeats and 2 * left <= repeats and len(set(labels)) <= len(rows) / 2 + 1:
            merits[column] = (table.kinds[column] != "text", left, len(set(labels)))
    if not merits:
        place = table.place(np.isin(np.arange(len(table)), rows.index[rows.start == time][-1:]))
        return (
            f"{fault}, as at {place}; remove one, check --tz, or name a date and a time of day "
            "with --time-column twice"
        )
    column = min(merits, key=merits.__getitem__)
    by_name = table.kinds[column] == "text" and not described.chosen
    option = "--node" if by_name else f"--where '{column}=…'"
    choices = listed(sorted(set(table[column])))
    return f"{fault}, one for each {column}; choose with {option} from: {choices}"
