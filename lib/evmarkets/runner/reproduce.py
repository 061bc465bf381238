"""Check everything that can be checked first, then run the studies one after another."""

import contextlib
import importlib
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from evmarkets.disk import clear_abandoned, scratch_in
from evmarkets.readers import PublicData
from evmarkets.readers.public import NETWORKS
from evmarkets.report import folder, site
from evmarkets.report.manifest import load_manifest, study_names
from evmarkets.report.own_data import OwnData
from evmarkets.report.parameters import FILES, assign_parameters, declared_parameters
from evmarkets.solving import cluster

RESUME = ".resume"


def reproduce(
    studies: Sequence[str],
    parameters: Mapping[str, Any],
    cache: Path | None = None,
    defaults: Mapping[str, Mapping[str, Any]] | None = None,
) -> dict[str, str]:
    """Run `studies`, or all, into the folder `parameters["out"]`. Returns each failure's cause.

    Finished pieces go to `cache` for good, or else to OUT/.resume until the last study has run.
    `defaults` has values for each study, which `parameters` override.
    """
    names = list(dict.fromkeys(studies)) or study_names()
    out = Path(parameters["out"]).expanduser()
    assigned = assign_parameters(names, parameters, defaults)
    site.check_index_replaceable(out)
    clear_abandoned(out)
    for name in names:
        folder.check_replaceable(out / name)
    _check_inputs(parameters["data"], assigned)
    if cache is not None:
        with scratch_in(cache):  # refuses a folder that cannot be written to
            pass

    from evmarkets.runner.one_study import run_study  # slow to load, and bad input need not wait

    failures, pieces = {}, (cache or out / RESUME).resolve()
    for name in names:
        if cause := run_study(name, _from_anywhere(assigned[name]), out, pieces / f"{name}.pieces"):
            failures[name] = cause
        site.write_index(out, failures)
    print(f"claims: {out / 'index.html'}")
    if cache is None:
        for name in set(names) - set(failures):
            shutil.rmtree(pieces / f"{name}.pieces", ignore_errors=True)
        with contextlib.suppress(OSError):  # another study's pieces stay
            pieces.rmdir()
    return failures


def _from_anywhere(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """A notebook runs in a scratch folder beside its results, and writes there."""
    paths = {name: parameters[name] for name in ("data", *FILES) if parameters.get(name)}
    resolved = {name: str(Path(path).expanduser().absolute()) for name, path in paths.items()}
    return {**parameters, **resolved, "out": "."}


def _check_inputs(data: str | None, assigned: Mapping[str, Mapping[str, Any]]) -> None:
    together = {name: value for own in assigned.values() for name, value in own.items()}
    own_data, manifests = OwnData(together), {name: load_manifest(name) for name in assigned}
    for name, manifest in manifests.items():
        own_data.check_enough(name, manifest)
        if assigned[name].keys() & manifest.checked_together:
            defaults = {key: each.default for key, each in declared_parameters(name).items()}
            study = importlib.import_module(f"evmarkets.studies.{name}.parameters")
            study.check_parameters(SimpleNamespace(**defaults | dict(assigned[name])))
    remarks = own_data.remarks
    if data is not None:
        public = PublicData(data)
        for series in dict.fromkeys(s for each in manifests.values() for s in each.series):
            (public.network if series in NETWORKS else public.series)(series)
        remarks += [f"{file} differs from the pinned public file" for file in public.changed_files]
    if "comparison" in assigned:
        from evmarkets.studies.comparison.inputs import first_look  # slow to load

        remarks += first_look(assigned["comparison"], own_data)
    if scheduler := together.get("scheduler"):
        with cluster.connect(scheduler) as client:
            if not client.nthreads():
                remarks.append(f"{scheduler} has no worker yet; the run will wait for one")
    for remark in dict.fromkeys(remarks):
        print(f"warning: {remark}", file=sys.stderr)
