"""One run of a notebook: its inputs, and the results that it collects and writes at the end."""

import math
import os
import re
import time
from collections.abc import Callable, Iterable, Mapping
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
from evmarkets.report import folder, plots, summaries
from evmarkets.report.claim_book import ClaimBook
from evmarkets.report.claims import Measured, Printed
from evmarkets.report.explorer import Control, show_explorer
from evmarkets.report.findings import Findings
from evmarkets.report.intervals import Estimate
from evmarkets.report.manifest import MAIN, load_assumptions, load_manifest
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
    user's files. `reading` has the settings of this run's reading, and `readings` those of each
    reading to compute.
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
        inputs = "own" if self.own else "stand-in" if self.on_stand_ins else "public"
        self._book = ClaimBook(name, inputs)
        self._findings = Findings(name, given.get("reading", MAIN), given["profile"])
        # A copy of the first comparison has neither claims nor readings to tell it by.
        self._finds = bool(self._book.current) or "reading" in values
        self.readings = self._findings.readings
        self.reading = self.readings.get(self._findings.chosen, SimpleNamespace())
        self._cells: dict[str, int | None] = {}  # where each item was made
        self._files: dict[str, bytes] = {}
        self._maps = self._reused = 0
        self._timed: set[str] = set()
        self._started = time.perf_counter()
        if given["out"] is not None:
            folder.check_replaceable(Path(given["out"]) / name)
        plots.use_style()
        sampled = given["profile"] == "quick" and bool(self._manifest.quick)
        summaries.show_notice(self._findings, self.on_stand_ins, sampled, bool(self.own))
        if self.own:
            self.own.show(self._manifest)

    @property
    def on_stand_ins(self) -> bool:
        """True if the study reads public series and was given none."""
        return self.data.folder is None and bool(self._manifest.series)

    def paper(self, claim: str) -> float:
        """A number that the publication prints, by its name in claims.toml."""
        return self._book.numbers[claim]

    def series_name(self, public: str, kind: str = "prices") -> str:
        """What this run has in the place of the public series that is called `public`."""
        if kind in self.own.kinds:
            return f"your {kind}"
        return f"a stand-in for {public}" if self.data.folder is None else public

    def readings_for(self, finding: str) -> list[str]:
        """Those of `readings` that bear on a finding."""
        return self._findings.bearing_on(finding)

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
        """Keep named numbers for metrics.json, which leaves out any that is undefined."""
        self.metrics |= {name: float(value) for name, value in metrics.items()}

    def clock_decides(self, *names: str) -> None:
        """Record in run.json that these items and metrics rest on timings, so may not repeat."""
        self._timed.update(names)

    def find(self, finding: str, values: Mapping[str, Estimate]) -> None:
        """Keep a finding's value under each of `readings_for(finding)`."""
        self._findings.enter(finding, values)

    def judge(
        self,
        name: str,
        ours: Estimate | Mapping[str, Estimate] | None = None,
        *,
        null: float | None = None,
        cause_holds: bool = True,
        **facts: Any,
    ) -> None:
        """Judge a claim by our value, or by a dict of our values under each reading.

        `null` is the quantity when the mechanism does nothing, `cause_holds` says whether this
        run's experiment bears out the stated cause, and `facts` fill in the claim's texts.
        """
        printed, others = self._book.current[name], {}
        has_null = null is not None or printed.null is not None
        require(has_null or printed.basis != "stand_ins", f"claim {name} needs its null")
        if isinstance(ours, Mapping):
            others = dict(ours)
            ours = others.pop(self._findings.chosen if self._findings.chosen in ours else MAIN)
        cell = self._cells.get(printed.item, current_cell())
        measured = Measured(ours, null, others, bool(cause_holds), facts)
        self._book.enter(name, "", self._for_these_files(printed), measured, cell)

    def claim(
        self,
        name: str,
        ours: ArrayLike | None = None,
        case: str = "",
        *,
        fitted: bool = False,
        **facts: Any,
    ) -> None:
        """Judge by the rule alone, as copies of the first notebooks do. `judge` replaces it."""
        self._book.due = self._book.released
        printed = self._for_these_files(self._book.released[name])
        printed = printed.model_copy(update={"basis": "fitted"}) if fitted else printed
        self._book.enter(name, case, printed, Measured(ours, facts=facts), current_cell())

    @property
    def findings(self) -> pd.DataFrame:
        """The findings so far, as in findings.csv, indexed by their names."""
        return self._findings.table

    @property
    def claims(self) -> pd.DataFrame:
        """The claims so far, in the order of claims.toml."""
        return self._book.table

    @property
    def verdict_counts(self) -> str:
        """As "3 reproduced, 1 differs"."""
        return summaries.verdict_counts(self.claims)

    def show_readings(self) -> None:
        summaries.show_readings(self._findings)

    def show_findings(self) -> None:
        """Show each finding beside the stored full run's, and draw it under every reading."""
        summaries.show_findings(self._findings)
        self.figure("readings", self._findings.picture(), self._findings.by_reading)
        self.table("findings", self.findings, show=False)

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
        summaries.show_claims(self.claims)

    def finish(self) -> None:
        """Check that nothing is missing, and write OUT/STUDY if the parameter `out` is set."""
        suffixes = {"figure": ["png", "csv"], "table": ["csv"], "drawing": ["png"]}
        items = self._manifest.items
        due = [f"{item}.{suffix}" for item in items for suffix in suffixes[items[item].kind]]
        missing = [file for file in due if file not in self._files]
        missing += self._book.lacking({*self._cells, *self.metrics})
        if self._book.due is self._book.current and self._findings.declared and self._finds:
            missing += self._findings.lacking + ["findings.csv"] * ("findings" not in self._cells)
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
        folder.write(files, Path(self.parameters.out) / self.name)

    def _keep(self, item: str, suffix: str, content: bytes) -> None:
        require(re.fullmatch(r"\w+", item) is not None, f"{item!r} cannot name a file")
        self._files[f"{item}.{suffix}"] = content
        self._cells[item] = current_cell()

    def _for_these_files(self, printed: Printed) -> Printed:
        changed = printed.basis == "same_inputs" and self.data.changed_files
        return printed.model_copy(update={"basis": "stand_ins"}) if changed else printed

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
            "claim_cells": self._book.cells,
            "finding_labels": {name: x.label for name, x in self._findings.declared.items()},
            "files": files,
        }
