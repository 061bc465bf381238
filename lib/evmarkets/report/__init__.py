"""What a notebook uses to tell its story and keep its results."""

from evmarkets.report.intervals import Interval, mean_interval, resampled
from evmarkets.report.plots import (
    diagram,
    own_legends,
    panels,
    plot_bars,
    plot_boxes,
    plot_hours,
    plot_lines,
)
from evmarkets.report.prose import by_sign, dollars, say, show_source, show_table
from evmarkets.report.study import Study

__all__ = [
    "Interval",
    "Study",
    "by_sign",
    "diagram",
    "dollars",
    "mean_interval",
    "own_legends",
    "panels",
    "plot_bars",
    "plot_boxes",
    "plot_hours",
    "plot_lines",
    "resampled",
    "say",
    "show_source",
    "show_table",
]
