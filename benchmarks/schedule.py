"""`evmarkets schedule` as a whole process, against one SciPy LP for each stay."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from benchmarks import samples
from benchmarks.timing import Comparison, best_of

STAYS, SAMPLE, MOST_MB = 1_000_000, 3000, 2000

# A child's getrusage would count this process's memory too, so it reports its own.
_REPORTING_ITS_PEAK = """
import atexit, sys
from benchmarks.timing import peak_mb
from evmarkets.cli import main
atexit.register(lambda: print(peak_mb(), file=sys.stderr))
main()
"""


def command(*arguments: str | Path) -> tuple[dict[str, float], float]:
    """What it prints, and its peak memory in MB."""
    line = [sys.executable, "-c", _REPORTING_ITS_PEAK, "schedule", *arguments]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    return json.loads(done.stdout), float(done.stderr.splitlines()[-1])


def run() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as scratch:
        stays, sample, prices = (Path(scratch, f"{name}.csv") for name in ("all", "some", "prices"))
        fleet, price = samples.write_stays(stays, STAYS), samples.write_prices(prices, 8760, 60)
        pd.read_csv(stays, nrows=SAMPLE).to_csv(sample, index=False)
        ours = best_of(3, lambda: command(stays, prices))
        rows = pd.read_csv(stays, parse_dates=["arrival", "departure"])
        rows.to_csv(stays, index=False, date_format="%d/%m/%Y %H:%M:%S")
        day_first = best_of(3, lambda: command(stays, prices, "--tz", "UTC"))
        on_the_sample, _ = command(sample, prices)

    def cost(stay: int) -> float:
        arrival, departure = fleet.arrival[stay], fleet.departure[stay]
        hours = np.arange(int(arrival), int(np.ceil(departure)))
        room = fleet.max_kw[stay] * (np.minimum(hours + 1, departure) - np.maximum(hours, arrival))
        need, bounds = min(fleet.energy_kwh[stay], room.sum()), np.c_[0 * room, room]
        return (
            linprog(price[hours], A_eq=[np.ones(len(room))], b_eq=[need], bounds=bounds).fun / 1e3
        )

    theirs = best_of(2, lambda: sum(map(cost, range(SAMPLE))))
    np.testing.assert_allclose(on_the_sample["cost"], theirs.value, rtol=1e-7)
    totals, peak = ours.value
    np.testing.assert_allclose(
        totals["energy_kwh"] + totals["shortfall_kwh"], fleet.energy_kwh.sum()
    )
    memory = f"{peak:,.0f} MB (goal {MOST_MB:,}{', missed' * (peak > MOST_MB)})"
    yield Comparison(
        f"`evmarkets schedule`, {STAYS:,} stays over a year, whole process, in {memory}",
        f"one SciPy HiGHS LP a stay, scaled from {SAMPLE:,}",
        theirs.seconds * STAYS / SAMPLE,
        ours.seconds,
        200,
    )
    assert day_first.value[0] == totals
    yield Comparison(
        "the same with dates such as 14/01/2030",
        "our own time with ISO dates",
        ours.seconds,
        day_first.seconds,
        1 / 3,
    )
