"""What `evmarkets schedule` prints, and what it writes to --out."""

from pathlib import Path

import pandas as pd

from evmarkets.errors import InputError
from evmarkets.models.charging import ChargingPlan
from evmarkets.readers.times import STAMP

_PLAN_HEADER = b"session,start,end,energy_kwh,price\n"


def summary(plan: ChargingPlan) -> dict[str, float]:
    return {
        name: round(value, 6) + 0.0
        for name, value in vars(plan).items()
        if isinstance(value, float)
    }


def _check_ours(out: Path) -> None:
    """The header of an earlier plan vouches for the files beside it."""
    if (out / "plan.csv").is_file():
        with (out / "plan.csv").open("rb") as earlier:
            if earlier.readline(100) == _PLAN_HEADER:
                return
    for name in ("plan.csv", "schedule.png", "summary.json"):
        if (out / name).exists():
            raise InputError(f"{out / name} was not written by evmarkets; choose another folder")


def write_plan(plan: ChargingPlan, out: Path) -> None:
    """plan.csv, schedule.png and summary.json. All are made before any earlier one is replaced."""
    from matplotlib.dates import ConciseDateFormatter  # slow to load

    from evmarkets.report import folder, plots

    _check_ours(out)
    rows = plan.by_interval
    edges = pd.concat([rows.start, rows.end]).sort_values(kind="stable").dt.tz_localize(None)
    figure, (power, price) = plots.panels(["Charging", "Price"], columns=1, height=2.8)
    for ax, column, label in [
        (power, "uncontrolled_kw", "uncontrolled"),
        (power, "planned_kw", "least cost"),
        (price, "price", None),
    ]:
        ax.plot(edges.to_numpy(), rows[column].repeat(2).to_numpy(), label=label, linewidth=1.2)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    power.set(ylabel="Power (kW)", xlabel="Time (UTC)")
    price.set(ylabel="Price (for a MWh)", xlabel="Time (UTC)")
    plots.finish_figure(figure, "")
    stamped = {name: plan.by_stay[name].dt.strftime(STAMP) for name in ("start", "end")}
    with folder.scratch_in(out) as scratch:
        figure.savefig(scratch / "schedule.png", dpi=110)
        (scratch / "plan.csv").write_bytes(folder.csv_bytes(plan.by_stay.assign(**stamped)))
        (scratch / "summary.json").write_bytes(folder.json_bytes(summary(plan)))
        for path in list(scratch.iterdir()):
            path.replace(out / path.name)
