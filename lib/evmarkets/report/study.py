"""One run of a notebook: its inputs, and the results that it collects and writes at the end."""

import math
import os
import re
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple, fields, replace
from functools import wraps
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd
from IPython.display import Image, display
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from evmarkets.arrays import require
from evmarkets.locations import DATA
from evmarkets.readers import PublicData
from evmarkets.report import folder, plots
from evmarkets.report.claims import VERDICTS, Claim, for_reference, judge, load_printed
from evmarkets.report.explorer import Control, show_explorer
from evmarkets.report.manifest import load_assumptions, load_manifest
from evmarkets.report.own_data import OwnData
from evmarkets.report.parameters import declared_parameters
from evmarkets.report.prose import say, show_table
from evmarkets.report.record import CACHE_VARIABLE, current_cell, map_key, recorded_parameters
from evmarkets.solving.parallel import Point, Value, resumable_map
from evmarkets.solving.pieces import Pieces
from evmarkets.versions import versions


class Study:
    """`values` holds the notebook's parameters; its `globals()` will do.

    `parameters` has them checked, with the profile's sizes filled in, `assumed` has the values in
    data/STUDY/assumptions.toml, `data` gives the public series or their stand-ins, and `own` the
    user's files.
    """

    def __init__(self, name: str, values: Mapping[str, Any]) -> None:
        self.name = name
        self._manifest = load_manifest(name)
        declared = declared_parameters(name)
        given = {key: each.parse(values.get(key, each.default)) for key, each in declared.items()}
        sizes = getattr(self._manifest, given["profile"])
        self.parameters = SimpleNamespace(
            **{key: sizes.get(key) if value is None else value for key, value in given.items()}
        )
        self._assumptions = load_assumptions(name)
        self.assumed = SimpleNamespace(**{k: each.value for k, each in self._assumptions.items()})
        self.data = PublicData(given["data"], given["seed"])
        self.own = OwnData(given)
        self.own.check_enough(name, self._manifest)
        self.metrics: dict[str, float] = {}
        self._printed = load_printed(name)
        self._claims: dict[tuple[str, str], Claim] = {}
        self._claim_cells: dict[tuple[str, str], int | None] = {}
        self._files: dict[str, bytes] = {}
        self._maps = self._reused = 0
        self._timed: set[str] = set()
        self._started = time.perf_counter()
        if given["out"] is not None:
            folder.check_replaceable(Path(given["out"]) / name)
        plots.use_style()
        if self.own:
            self.own.show(self._manifest)

    @property
    def on_stand_ins(self) -> bool:
        """True if the study reads public series and was given none."""
        return self.data.folder is None and bool(self._manifest.series)

    def paper(self, claim: str) -> float:
        """The printed number of a claim."""
        return self._printed[claim].paper

    def stored_table(self, name: str) -> pd.DataFrame:
        """A table of the publication, or of assumptions, from data/STUDY/NAME.csv."""
        return pd.read_csv(DATA / self.name / f"{name}.csv")

    def map(self, function: Callable[[Point], Value], points: Iterable[Point]) -> list[Value]:
        """`parallel_map` on this run's processes or cluster. In batch, it can be resumed."""
        self._maps += 1
        given, pieces = vars(self.parameters), None
        if cache := os.environ.get(CACHE_VARIABLE):
            pieces = Pieces(Path(cache), map_key(self.name, given, self._hashes, self._maps))
        values = resumable_map(function, points, given["jobs"], given.get("scheduler"), pieces)
        self._reused += pieces.reused if pieces else 0
        return values

    def explore(self, draw: Callable[..., Figure], **controls: Control) -> None:
        """Show `draw` with a slider for each (least, most, step), and a menu for each list."""

        @wraps(draw)
        def picture(**settings: Any) -> bytes:
            return plots.as_png(draw(**settings), self._source_note)

        show_explorer(picture, controls)

    def figure(self, item: str, figure: Figure, plotted: pd.DataFrame | None = None) -> None:
        """Show a figure, and keep it with the numbers in it. A drawing has none."""
        png = plots.as_png(figure, "" if plotted is None else self._source_note)
        self._keep(item, "png", png)
        if plotted is not None:
            self._keep(item, "csv", folder.csv_bytes(plotted))
        known = self._manifest.items.get(item)
        display(Image(png, alt=known.shows if known else item.replace("_", " ")))

    def table(
        self,
        item: str,
        frame: pd.DataFrame,
        formats: str | Mapping[str, str] | None = None,
        *,
        show: bool = True,
    ) -> None:
        """Keep a table, and show it."""
        self._keep(item, "csv", folder.csv_bytes(frame))
        if show:
            show_table(frame, formats)

    def measure(self, **metrics: float) -> None:
        """Keep named numbers for metrics.json."""
        for name, value in metrics.items():
            require(bool(self.own) or math.isfinite(value), f"metric {name} is {value}")
            self.metrics[name] = float(value)

    def clock_decides(self, *names: str) -> None:
        """Record in run.json that these items and metrics rest on timings, so may not repeat."""
        self._timed.update(names)

    def claim(
        self,
        name: str,
        ours: ArrayLike | None = None,
        case: str = "",
        *,
        fitted: bool = False,
        **facts: Any,
    ) -> None:
        """Judge a printed result by our value, or by one value for each replicate.

        `case` tells apart several checks of one result, `fitted` says that this one's inputs were
        fitted to it, and `facts` fill in the reason's text.
        """
        printed = self._printed[name]
        if fitted:
            printed = printed.model_copy(update={"basis": "fitted"})
        elif printed.basis == "same_inputs" and self.data.changed_files:
            printed = printed.model_copy(update={"basis": "stand_ins"})
        if self.own and printed.basis in ("same_inputs", "stand_ins", "fitted"):
            claim = for_reference(printed, ours, case)
        else:
            claim = judge(printed, ours, case, **facts)
        if self.own and claim.verdict == "reproduced":  # the paper's own arithmetic
            claim = for_reference(printed, ours, case)
        elif self.on_stand_ins and not self.own and printed.basis in ("stand_ins", "fitted"):
            claim = replace(claim, why=f"{claim.why} This run is on generated stand-in data.")
        self._claims[name, case], self._claim_cells[name, case] = claim, current_cell()

    @property
    def claims(self) -> pd.DataFrame:
        """The claims so far, in the order of claims.toml."""
        rows = [astuple(self._claims[key]) for key in self._claim_order]
        return pd.DataFrame(rows, columns=[field.name for field in fields(Claim)])

    @property
    def verdict_counts(self) -> str:
        """As "3 reproduced, 1 differs"."""
        counts = self.claims["verdict"].value_counts()
        return ", ".join(f"{counts[name]} {name}" for name in VERDICTS if name in counts)

    def show_assumptions(self) -> None:
        rows = [
            (each.what, vars(self.parameters).get(name, each.value), each.reason)
            for name, each in self._assumptions.items()
        ]
        show_table(pd.DataFrame(rows, columns=["Assumption", "Value", "Reason"], dtype=object))

    def conclude(self, findings: str) -> None:
        """Show the findings, as `say` does, and then every claim."""
        if self.own:
            say("*The headings are what we found on the default inputs. Do your numbers agree?*")
        say(findings)
        if self._claims:
            counts = self.verdict_counts
            say(f"The table holds every claim: {counts}. The reason for each is in `claims.csv`.")
            show_table(self.claims.drop(columns="why"))

    def finish(self) -> None:
        """Check that nothing is missing, and write OUT/STUDY if the parameter `out` is set."""
        suffixes = {"figure": ["png", "csv"], "table": ["csv"], "drawing": ["png"]}
        items = self._manifest.items
        due = [f"{item}.{suffix}" for item in items for suffix in suffixes[items[item].kind]]
        judged = {name for name, _ in self._claims}
        missing = [file for file in due if file not in self._files]
        missing += [f"claim {name}" for name in self._printed if name not in judged]
        require(not missing, f"{self.name} is not whole: it lacks {', '.join(missing)}")
        if self.parameters.out is None:
            return
        files = self._files | {
            "claims.csv": folder.csv_bytes(self.claims),
            "metrics.json": folder.json_bytes(
                {name: value for name, value in self.metrics.items() if math.isfinite(value)}
            ),
        }
        files["run.json"] = folder.json_bytes(self._record([*files, "run.json"]))
        out = Path(self.parameters.out)
        with folder.scratch_in(out) as scratch:
            staged = scratch / self.name
            staged.mkdir()
            for name, content in files.items():
                (staged / name).write_bytes(content)
            folder.publish(staged, out / self.name)

    def _keep(self, item: str, suffix: str, content: bytes) -> None:
        require(re.fullmatch(r"\w+", item) is not None, f"{item!r} cannot name a file")
        self._files[f"{item}.{suffix}"] = content

    @property
    def _claim_order(self) -> list[tuple[str, str]]:
        order = list(self._printed)
        return sorted(self._claims, key=lambda key: order.index(key[0]))

    @property
    def _hashes(self) -> dict[str, str]:
        return dict(sorted((self.data.hashes | self.own.hashes).items()))

    @property
    def _source_note(self) -> str:
        note = self._manifest.credit
        if self.on_stand_ins:
            note = "Stand-in data: generated from statistics of the public files, not observed."
        return f"Your own {', '.join(self.own.kinds)}. Otherwise: {note}" if self.own else note

    def _record(self, files: list[str]) -> dict[str, Any]:
        source = "modified" if self.data.changed_files else "public"
        source = source if self._manifest.series else "simulated"
        return {
            "format_version": folder.FORMAT_VERSION,
            "study": self.name,
            "title": self._manifest.title,
            "publication": self._manifest.publication,
            "parameters": recorded_parameters(vars(self.parameters)),
            "seeds": [self.parameters.seed],
            "data": "stand-in" if self.on_stand_ins else source,
            "own_data": list(self.own.kinds),
            "data_hashes": self._hashes,
            "versions": versions(),
            "seconds": round(time.perf_counter() - self._started, 1),
            "pieces_reused": self._reused,
            "clock_decided": sorted(self._timed),
            "claim_cells": [self._claim_cells[key] for key in self._claim_order],
            "files": files,
        }
