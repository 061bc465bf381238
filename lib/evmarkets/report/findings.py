"""A study's headline results, each under every reading of the publication that bears on it."""

import math
import textwrap
from collections.abc import Mapping
from types import SimpleNamespace

import pandas as pd
from matplotlib.figure import Figure

from evmarkets.arrays import require
from evmarkets.locations import STORED_RUN
from evmarkets.report import plots
from evmarkets.report.intervals import Estimate, Interval, as_interval
from evmarkets.report.manifest import MAIN, load_findings, load_readings


class Findings:
    """`chosen` is the reading of this run. The quick profile leaves out the slow others."""

    def __init__(self, study: str, chosen: str, profile: str) -> None:
        self.study, self.chosen = study, chosen
        self.declared, self.all_readings = load_findings(study), load_readings(study)
        self.readings = {
            name: SimpleNamespace(**self.all_readings[MAIN].settings | each.settings)
            for name, each in self.all_readings.items()
            if each.quick or profile == "full" or name == chosen
        }
        self._values: dict[str, dict[str, Interval]] = {}

    @property
    def are_sampled(self) -> bool:
        return len(self.readings) < len(self.all_readings)

    def bearing_on(self, finding: str) -> list[str]:
        return [n for n in self.readings if n == MAIN or finding in self.all_readings[n].bears_on]

    def enter(self, finding: str, values: Mapping[str, Estimate]) -> None:
        require(finding in self.declared, f"{self.study} declares no finding {finding!r}")
        due = self.bearing_on(finding)
        absent = [name for name in due if name not in values]
        require(not absent, f"finding {finding} lacks the readings {', '.join(absent)}")
        self._values[finding] = {name: as_interval(values[name]) for name in due}

    @property
    def lacking(self) -> list[str]:
        return [f"finding {name}" for name in self.declared if name not in self._values]

    @property
    def by_reading(self) -> pd.DataFrame:
        """readings.csv"""
        rows = [
            (finding, reading, *value)
            for finding in self.declared
            for reading, value in self._values.get(finding, {}).items()
        ]
        return pd.DataFrame(rows, columns=["finding", "reading", "value", "low", "high"])

    @property
    def table(self) -> pd.DataFrame:
        """findings.csv, indexed by the finding"""
        rows = []
        for name, each in self.declared.items():
            if values := self._values.get(name):
                means = pd.Series([value.mean for value in values.values()])
                ours, paper = (
                    values[self._own(name)],
                    math.nan if each.paper is None else each.paper,
                )
                rows.append((name, each.unit, paper, *ours, means.min(), means.max()))
        columns = ["finding", "unit", "paper", "ours", "low", "high", "least", "most"]
        return pd.DataFrame(rows, columns=columns).set_index("finding")

    @property
    def stored(self) -> pd.Series:
        """Each finding in the project's own full run, under the main reading."""
        path = STORED_RUN / self.study / "findings.csv"
        return pd.read_csv(path, index_col="finding").ours if path.exists() else pd.Series()

    def picture(self) -> Figure:
        names = [name for name in self.declared if name in self._values]
        titles = [textwrap.fill(self.declared[name].label, 72) for name in names]
        rows = [len(self._values[name]) for name in names]
        figure = Figure(figsize=(10, 0.7 + 1.0 * len(names) + 0.24 * sum(rows)))
        axes = figure.subplots(len(names), height_ratios=[n + 0.6 for n in rows], squeeze=False)[
            :, 0
        ]
        blue, red = plots.COLOURS[:2]
        for ax, name, title in zip(axes, names, titles, strict=True):
            finding, values = self.declared[name], self._values[name]
            for row, (reading, value) in enumerate(values.items()):
                own = reading == self._own(name)
                label = "this run's reading" if own else "another reading"
                ax.plot([value.low, value.high], [row, row], "-", color=blue, label="95% interval")
                ax.plot(value.mean, row, "o", color=blue, mfc=blue if own else "white", label=label)
            if finding.paper is not None:
                ax.axvline(finding.paper, color=red, linestyle="--", label="the publication")
            if finding.null is not None:
                ax.axvline(finding.null, color="black", linestyle=":", lw=1, label="no effect")
            ax.set_yticks(range(len(values)), [self.all_readings[n].label for n in values])
            ax.set(title=title, xlabel=f"Value ({finding.unit})", ylim=(len(values) - 0.4, -0.6))
            plots.thousands(ax.xaxis)
        return figure

    def _own(self, finding: str) -> str:
        return self.chosen if self.chosen in self._values[finding] else MAIN
