"""`evmarkets reproduce --check`: rerun stored results with their own parameters, and compare."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from evmarkets.arrays import require
from evmarkets.errors import InputError
from evmarkets.report import folder
from evmarkets.report.differences import differences
from evmarkets.report.manifest import study_names
from evmarkets.report.parameters import FILES
from evmarkets.runner.reproduce import reproduce


def check(
    stored: Path,
    studies: Sequence[str],
    parameters: Mapping[str, Any],
    cache: Path | None,
    tolerance: float,
) -> bool:
    """Prints what moved. True if every study ran and nothing did."""
    out = Path(parameters["out"]).expanduser()
    require(out.resolve() != stored.resolve(), f"the rerun would replace {stored}: change --out")
    runs = {name: _stored_run(stored / name, parameters) for name in _names(stored, studies)}
    defaults = {
        name: {k: v for k, v in run["parameters"].items() if k not in FILES}
        for name, run in runs.items()
    }
    failures = reproduce(list(runs), parameters, cache, defaults)
    same = not failures
    for name in runs:
        if name not in failures:
            moved, causes = differences(stored / name, out / name, tolerance)
            same &= not moved
            lines = [f"{name}: {len(moved)} moved", *moved, *causes]
            print("\n  ".join(lines) if moved else f"{name}: nothing moved beyond {tolerance:g}")
    return same


def _names(stored: Path, studies: Sequence[str]) -> list[str]:
    names = list(studies) or [name for name in study_names() if (stored / name).is_dir()]
    require(len(names) > 0, f"{stored} holds no results: give the folder that has index.html")
    return names


def _stored_run(path: Path, given: Mapping[str, Any]) -> dict[str, Any]:
    run = folder.read_run(path)
    if run is None:
        raise InputError(f"{path} holds no evmarkets results")
    folder.check_replaceable(path)  # refuses a later format
    require(bool(run["parameters"]), f"{path / 'run.json'} is damaged: it states no parameters")
    profile, data = run["parameters"].get("profile"), run.get("data")
    require(given.get("profile", profile) == profile, f"{path} is a run of the {profile} profile")
    if given["data"] is None:
        require(data in ("stand-in", "simulated"), f"{path} ran on the public files: give --data")
    else:
        require(data != "stand-in", f"{path} ran on stand-in data: leave out --data")
    for name in FILES:
        file = run["parameters"].get(name)
        require(not file or name in given, f"{path} ran on {file}: give -p {name}=FILE")
    return run
