"""A study's folder of results: it appears whole, and replaces only what an earlier run wrote."""

import json
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from evmarkets.errors import InputError

FORMAT_VERSION = 2
KNOWN_FORMATS = (1, 2)  # 1 has no findings, and no `null` or `evidence` in claims.csv


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """CSV in which no text is taken for a formula by a spreadsheet."""

    def as_text(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if risky else cell

    unnamed = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    flat = frame if unnamed else frame.reset_index()
    safe = flat.map(as_text).rename(columns=as_text)
    return safe.to_csv(index=False, float_format="%.10g", lineterminator="\n").encode()


def json_bytes(content: Any) -> bytes:
    return (json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n").encode()


def read_run(folder: Path) -> dict[str, Any] | None:
    """The content of run.json, if evmarkets wrote this folder."""
    try:
        run = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return run if isinstance(run, dict) and {"format_version", "files"} <= run.keys() else None


def write(files: Mapping[str, bytes], target: Path) -> None:
    with scratch_in(target.parent) as scratch:
        staged = scratch / target.name
        staged.mkdir()
        for name, content in files.items():
            (staged / name).write_bytes(content)
        publish(staged, target)


def check_replaceable(target: Path) -> None:
    if not target.exists() or (target.is_dir() and not any(target.iterdir())):
        return
    run = read_run(target)
    if run is None:
        raise InputError(f"{target} exists and holds no evmarkets results; choose another folder")
    if run["format_version"] not in KNOWN_FORMATS:
        raise InputError(f"{target} holds results of a later evmarkets; choose another folder")


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """A hidden folder on the same file system, so that moving results out of it is one step."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".partial-", dir=folder)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    with scratch as path:
        yield Path(path).resolve()


def publish(staged: Path, target: Path) -> None:
    """Put `staged` in the place of `target`, keeping any file that its owner added there."""
    check_replaceable(target)
    if not target.exists():
        staged.rename(target)
        return
    earlier = (read_run(target) or {}).get("files", [])
    for path in target.iterdir():
        if path.name not in earlier and not (staged / path.name).exists():
            if path.is_dir() and not path.is_symlink():
                shutil.copytree(path, staged / path.name, symlinks=True)
            else:
                shutil.copy2(path, staged / path.name, follow_symlinks=False)
    with scratch_in(target.parent) as scratch:
        try:
            target.rename(scratch / "earlier")
            staged.rename(target)
        finally:
            if not target.exists():
                (scratch / "earlier").rename(target)
