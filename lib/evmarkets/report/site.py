"""index.html: every study in a folder of results, with its claims and figures."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from evmarkets.disk import scratch_in
from evmarkets.errors import InputError
from evmarkets.locations import TEMPLATES
from evmarkets.report.claims import VERDICTS
from evmarkets.report.folder import KNOWN_FORMATS, read_run
from evmarkets.report.prose import number

_MARK = b'<meta name="generator" content="evmarkets">'


def check_index_replaceable(out: Path) -> None:
    index = out / "index.html"
    if index.exists() and not (index.is_file() and _MARK in index.read_bytes()):
        raise InputError(f"{index} was not written by evmarkets; choose another folder")


def write_index(out: Path, failures: Mapping[str, str]) -> Path:
    """Studies from earlier runs stay listed. `failures` has a message for each that just failed."""
    studies, notices = [], dict(failures)
    for path in sorted(out.iterdir()):
        run = read_run(path)
        if run is not None and run["format_version"] in KNOWN_FORMATS:
            try:
                studies.append(_summary(path, run))
            except (OSError, ValueError, KeyError, TypeError) as error:
                notices.setdefault(path.name, f"its stored results cannot be read: {error}")
    studies.sort(key=lambda study: not study["claims"])
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True)
    environment.filters["number"] = number
    page = environment.get_template("index.html.j2").render(
        studies=studies, failures=notices, verdicts=VERDICTS
    )
    with scratch_in(out) as scratch:
        (scratch / "index.html").write_text(page, encoding="utf-8")
        (scratch / "index.html").replace(out / "index.html")
    return out / "index.html"


def _summary(path: Path, run: dict[str, Any]) -> dict[str, Any]:
    claims = pd.read_csv(path / "claims.csv")
    cells = run.get("claim_cells", [])  # results of the first release have none
    claims["cell"] = pd.Series(cells if len(cells) == len(claims) else [], dtype=object)
    findings = path / "findings.csv"
    has_findings = findings.name in run["files"] and findings.is_file()
    return {
        "findings": pd.read_csv(findings).to_dict("records") if has_findings else [],
        "folder": path.name,
        "run": run,
        "profile": run["parameters"]["profile"],
        "files": [name for name in run["files"] if (path / name).is_file()],
        "claims": _blank_if_missing(claims, "cell", "evidence").to_dict("records"),
        "counts": claims["verdict"].value_counts().to_dict(),
    }


def _blank_if_missing(frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
    present = [name for name in columns if name in frame]
    return frame.assign(**{name: frame[name].astype(object).fillna("") for name in present})
