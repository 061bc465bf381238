"""What a notebook uses to tell its story and keep its results."""

from evmarkets.report.claims import mean_interval
from evmarkets.report.plots import (
    diagram,
    own_legends,
    panels,
    plot_bars,
    plot_boxes,
    plot_hours,
    plot_lines,
)
from evmarkets.report.prose import dollars, say, show_source, show_table
from evmarkets.report.study import Study

__all__ = [
    "Study",
    "diagram",
    "dollars",
    "mean_interval",
    "own_legends",
    "panels",
    "plot_bars",
    "plot_boxes",
    "plot_hours",
    "plot_lines",
    "say",
    "show_source",
    "show_table",
]
