"""What moved between two folders of one study's results."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evmarkets.report.folder import read_run

NOISE = 1e-6  # what solvers leave on a zero


def differences(stored: Path, fresh: Path, tolerance: float) -> tuple[list[str], list[str]]:
    """A line for each metric, claim and table that moved, and for each input that changed.

    `tolerance` is relative. What a clock decides is left out, as is a table that was not stored.
    """
    before, after = read_run(stored) or {}, read_run(fresh) or {}
    timed = {*before.get("clock_decided", ()), *after.get("clock_decided", ())}
    moved = []
    for name in dict.fromkeys(["metrics.json", "claims.csv", *before["files"]]):
        old, new = stored / name, fresh / name
        try:
            if name == "metrics.json":
                values = _metrics(old, timed), _metrics(new, timed)
                moved += _named("metric", *values, tolerance)
            elif name == "claims.csv":
                moved += _named("claim", _claims(old), _claims(new), tolerance)
            elif old.suffix == ".csv" and old.stem not in timed and old.exists():
                moved += _table(name, _cells(old), _cells(new), tolerance)
        except (OSError, ValueError, KeyError, AttributeError) as error:
            moved.append(f"{name} cannot be compared: {error}")
    causes = [
        f"perhaps because {name} was {value} and is now {after[group].get(name)}"
        for group in ("parameters", "data_hashes", "versions")
        for name, value in before.get(group, {}).items()
        if name != "jobs" and value != after[group].get(name)
    ]
    if before.get("format_version") != after.get("format_version"):
        causes.append("the stored results are of an earlier format, whose claims had other names")
    return moved, causes


def _cells(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def _metrics(path: Path, timed: set[str]) -> dict[str, Any]:
    metrics = json.loads(path.read_text(encoding="utf-8"))
    return {name: value for name, value in metrics.items() if name not in timed}


def _claims(path: Path) -> dict[str, Any]:
    return {
        f"{row.item}, {row.quantity}: {column}": getattr(row, column)
        for row in _cells(path).itertuples()
        for column in ("ours", "low", "high", "verdict")
    }


def _apart(old: Any, new: Any, tolerance: float) -> np.ndarray:
    """Cell by cell. Numbers may differ within the tolerance, and text not at all."""
    old, new = (pd.Series(np.ravel(np.asarray(x, dtype=object))) for x in (old, new))
    was, now = (pd.to_numeric(x, errors="coerce").to_numpy(dtype=float) for x in (old, new))
    with np.errstate(invalid="ignore"):
        close = np.abs(was - now) <= NOISE + tolerance * np.abs(was)
    return ~close & (old != new).to_numpy()


def _named(kind: str, old: dict[str, Any], new: dict[str, Any], tolerance: float) -> list[str]:
    now = [new.get(name, "missing") for name in old]
    apart = _apart(list(old.values()), now, tolerance)
    return [
        f"{kind} {name} was {_shown(was)} and is now {_shown(value)}"
        for (name, was), value, moved in zip(old.items(), now, apart, strict=True)
        if moved
    ]


def _table(name: str, old: pd.DataFrame, new: pd.DataFrame, tolerance: float) -> list[str]:
    if old.shape != new.shape or list(old) != list(new):
        return [f"{name} has other rows or columns"]
    rows, columns = np.nonzero(_apart(old, new, tolerance).reshape(old.shape))
    if not len(rows):
        return []
    row, column = rows[0], columns[0]
    was, now = _shown(old.iat[row, column]), _shown(new.iat[row, column])
    first = f"on line {row + 2}, {old.columns[column]} was {was} and is now {now}"
    return [f"{name}: {len(rows):,} of {old.size:,} cells; {first}"]


def _shown(value: Any) -> str:
    return f"{value:.8g}" if isinstance(value, float) else str(value) or "empty"
