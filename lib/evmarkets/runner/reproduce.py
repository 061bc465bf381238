"""Check everything that can be checked first, then run the studies one after another."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat

from evmarkets.locations import NOTEBOOKS
from evmarkets.readers import PublicData
from evmarkets.readers.public import NETWORKS
from evmarkets.report import folder, site
from evmarkets.report.manifest import load_manifest, study_names
from evmarkets.report.notebook_page import notebook_page
from evmarkets.report.parameters import assign_parameters
from evmarkets.runner.execute import NotebookError, execute


def reproduce(studies: Sequence[str], parameters: Mapping[str, Any]) -> dict[str, str]:
    """Run `studies`, or all, into the folder `parameters["out"]`. Returns each failure's cause."""
    names = list(dict.fromkeys(studies)) or study_names()
    out, data = Path(parameters["out"]).expanduser(), parameters["data"]
    # A notebook runs in a scratch folder beside its results, and writes there.
    places = {"out": ".", "data": data and str(Path(data).expanduser().resolve())}
    assigned = assign_parameters(names, {**parameters, **places})
    site.check_index_replaceable(out)
    for name in names:
        folder.check_replaceable(out / name)
    if data is not None:
        _check_data(PublicData(data), names)

    failures = {}
    for name in names:
        stopped = out / f"{name}.failed.ipynb"
        try:
            _run(name, assigned[name], out)
        except NotebookError as error:
            failures[name] = str(error)
            nbformat.write(error.notebook, stopped)
            print(f"error: {name} failed {error}\n  see {stopped}", file=sys.stderr)
        else:
            stopped.unlink(missing_ok=True)
            print(f"{name}: {out / name / name}.html", flush=True)
        site.write_index(out, failures)
    print(f"claims: {out / 'index.html'}")
    return failures


def _check_data(public: PublicData, studies: Sequence[str]) -> None:
    for series in dict.fromkeys(s for name in studies for s in load_manifest(name).series):
        (public.network if series in NETWORKS else public.series)(series)
    for file in public.changed_files:
        print(f"warning: {file} differs from the pinned public file", file=sys.stderr)


def _run(name: str, parameters: Mapping[str, Any], out: Path) -> None:
    with folder.scratch_in(out) as scratch:
        notebook = execute(NOTEBOOKS / f"{name}.ipynb", parameters, scratch)
        staged = scratch / name
        run = folder.read_run(staged)
        if run is None:
            raise NotebookError("at its end: it never called study.finish()", notebook)
        nbformat.write(notebook, staged / f"{name}.ipynb")
        page = notebook_page(notebook, run["title"])
        (staged / f"{name}.html").write_text(page, encoding="utf-8")
        run["files"] += [f"{name}.ipynb", f"{name}.html"]
        (staged / "run.json").write_bytes(folder.json_bytes(run))
        folder.publish(staged, out / name)
