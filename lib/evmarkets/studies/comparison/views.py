"""The testbed's pictures, and the tables that the notebook shows."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evmarkets import report
from evmarkets.comparison.setting import Day
from evmarkets.report.plots import COLOURS
from evmarkets.studies.comparison.board import Board
from evmarkets.studies.comparison.runs import Contest, Entrant

KINDS = {
    "paper": ("the papers' mechanisms", "o", COLOURS[0]),
    "baseline": ("baselines", "s", COLOURS[4]),
    "ours": ("ours", "D", COLOURS[2]),
    "yours": ("yours", "*", COLOURS[1]),
    "bound": ("bounds", "_", "black"),
}


def saving_against_peak(boards: Mapping[str, Board], kinds: Mapping[str, str]) -> Figure:
    """A panel for each board. A point is an entrant, and its line is the 95% interval."""
    figure, axes = report.panels(list(boards), height=6.2, sharey=True)
    figure.set_figwidth(12.5)
    every = pd.concat([board.overall for board in boards.values()]) * 100
    bottom, top = max(every.share.min(), -100.0) - 7, max(every.share.max(), 100.0) + 5
    left, right = every.peak.min(), every.peak.max()
    width = max(right - left, 10.0)
    for ax, board in zip(axes, boards.values(), strict=True):
        points = 100 * board.overall
        for name, row in points.iterrows():
            label, marker, colour = KINDS[kinds.get(str(name), "yours")]
            size = {"*": 14, "_": 13}.get(marker, 7)
            ax.plot([row.peak] * 2, [row.low, row.high], "-", color=colour, lw=1)
            place = row.peak, max(row.share, bottom + 2)
            ax.plot(*place, marker, color=colour, ms=size, mew=1.5, label=label)
        ax.axvline(100, color="black", linestyle=":", lw=1)
        ax.set(xlim=(left - 0.75 * width, right + 0.85 * width), ylim=(bottom, top))
        ax.set_xticks([x for x in ax.get_xticks() if left - width / 8 <= x <= right + width / 8])
        ax.set_xlabel("Highest load over the limit, in the worst market (%)")
        on_left = points.peak < left + 0.4 * width
        _name(ax, points[on_left], left - 0.07 * width, "right", kinds)
        _name(ax, points[~on_left], right + 0.07 * width, "left", kinds)
    axes[0].set_ylabel("Saving as a share of the bound, mean over the markets (%)")
    return figure


def _name(ax: Axes, points: pd.DataFrame, x: float, side: str, kinds: Mapping[str, str]) -> None:
    """Names in a column at `x`, pushed apart, each with a faint line to its point."""
    bottom, top = ax.get_ylim()
    points, gap = points.sort_values("share"), 0.034 * (top - bottom)
    steps, shown = gap * np.arange(len(points)), points.share.clip(lower=bottom + 2)
    heights = (shown - steps).cummax().clip(upper=top - gap * len(points)) + steps
    for name, row in points.iterrows():
        text = f"{name} ({row.share:.0f}%)" if row.share < bottom else str(name)
        line = {"arrowstyle": "-", "color": "#bbbbbb", "lw": 0.6, "shrinkB": 5}
        ax.annotate(
            text,
            (row.peak, shown[name]),
            (x, heights[name]),
            ha=side,
            va="center",
            fontsize=8.5,
            fontweight="bold" if kinds.get(str(name), "yours") in ("ours", "yours") else None,
            arrowprops=line | {"relpos": (float(side == "right"), 0.5)},
            parse_math=False,
        )


def loads_on(day: Day, entrants: Mapping[str, Entrant], names: Iterable[str]) -> pd.DataFrame:
    """kW of homes and cars together, by hour."""
    loads = {name: day.household + entrants[name](day).load for name in names}
    return pd.DataFrame(loads, day.prices.start.rename("start"))


def one_day(day: Day, panels: Mapping[str, pd.DataFrame]) -> Figure:
    """The prices, and a panel for each frame of loads, with the limit dotted."""
    figure, axes = report.panels(["Prices", *panels])
    prices = day.prices.to_frame().set_axis(["day-ahead", "real-time"], axis=1)
    report.plot_hours(axes[0], prices, "Price ($/MWh)")
    for ax, loads in zip(axes[1:], panels.values(), strict=True):
        report.plot_hours(ax, loads, "Load (kW)")
        ax.axhline(day.limit_kw, color="black", linestyle=":", lw=1)
    report.own_legends(*axes)
    return figure


def gains(parties: pd.DataFrame) -> Figure:
    """The swarm moves so much money that its bars may be cut off."""
    reach = 1.15 * max(parties.drop("swarm tariff").abs().to_numpy().max(), 1.0)
    cut_off = " (the swarm's bars are cut off)" * bool(parties.abs().to_numpy().max() > reach)
    figure, (ax,) = report.panels([f"Gain against uncontrolled charging{cut_off}"], height=6.5)
    report.plot_bars(ax, parties / 1e3, "Gain ($1,000 a year)")
    ax.set_xlim(-reach / 1e3, reach / 1e3)
    return figure


def markets(contest: Contest) -> pd.DataFrame:
    """The prices of each market's year."""
    rows = {}
    for name, market in contest.markets.items():
        year = market.prices[len(market.history) :]
        rows[name] = {
            "days": len(market),
            "mean real-time price": year.real_time.mean(),
            "highest": year.real_time.max(),
            "lowest": year.real_time.min(),
            "mean miss of the day-ahead price": np.abs(year.real_time - year.day_ahead).mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Prices in $/MWh")


def places(board: Board) -> pd.DataFrame:
    """Each entrant's rank in each market, as the range that the intervals leave open."""
    ends = board.table[["best_rank", "worst_rank"]].dropna().astype(int)
    spans = [str(a) if a == b else f"{a} to {b}" for a, b in ends.to_numpy()]
    table = pd.Series(spans, ends.index).unstack("market")
    order = board.overall.share[table.index].sort_values(ascending=False).index
    return table.loc[order, list(board.savings)]


def yearly(board: Board) -> pd.DataFrame:
    """$ a year for all homes, as a mean over the markets."""
    columns = ["drivers", "aggregator", "utility", "saving", "wear"]
    by_market = board.rows.groupby(["mechanism", "market"], sort=False)[columns].mean()
    table = 365 * by_market.groupby("mechanism", sort=False).mean().round(6) + 0
    return table.assign(**{"share of the bound": board.overall.share})


def worst_days(board: Board) -> pd.DataFrame:
    """Over the days of all markets and draws."""
    days = board.rows.groupby("mechanism", sort=False)

    def dearest(values: pd.Series) -> pd.Series:
        return values.nlargest(max(1, len(values) // 20))

    table = {
        "dearest days ($ a day)": days.cost.agg(lambda cost: dearest(cost).mean()),
        "losing days (%)": 100 * days.saving.agg(lambda gain: (gain < -0.005).mean()),
        "saving on the worst day ($)": days.saving.min(),
        "highest peak (kW)": days.peak_kw.max(),
        "days over the limit (%)": 100 * days.peak.agg(lambda peak: (peak > 1 + 1e-6).mean()),
    }
    return pd.DataFrame(table).round(1) + 0
