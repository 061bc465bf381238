"""Run the benchmarks on one thread and print Markdown tables."""

from importlib.util import find_spec

import click
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks import (
    bilevel,
    data_driven,
    growth,
    kernel,
    option_contract,
    peers,
    retailer,
    schedule,
    testbed,
    two_layer,
)

BENCHMARKS = {
    "charging": peers.charging,
    "dispatch": peers.nodal_prices,
    "reduction": peers.reduction,
    "schedule": schedule.run,
    "kernel": kernel.run,
    "retailer": retailer.run,
    "two_layer": two_layer.run,
    "option_contract": option_contract.run,
    "bilevel": bilevel.run,
    "data_driven": data_driven.run,
    "testbed": testbed.run,
    "acnportal": testbed.beside_acnportal,
}


def duration(seconds: float) -> str:
    for unit, size in [("h", 3600), ("s", 1), ("ms", 1e-3)]:
        if seconds >= size:
            return f"{seconds / size:,.3g} {unit}" if seconds / size < 999 else f"{seconds:,.0f} s"
    return f"{seconds * 1e6:.3g} µs"


def print_row(*cells: str) -> None:
    click.echo(f"| {' | '.join(cells)} |")


def print_ratios(names: list[str]) -> None:
    """All at the end, since PyPSA's solver prints a banner."""
    rows = [row for name in tqdm(names, unit="benchmark") for row in BENCHMARKS[name]()]
    click.echo("\n| work | against | theirs | ours | ratio | goal |\n|---|---|--:|--:|--:|--:|")
    for row in rows:
        if row.share is None:
            score, form = row.ratio, "{:,.1f}" if row.ratio < 20 else "{:,.0f}"
            reached, goal = form.format(score), f"{round(row.goal or 0, 2):,g}"
        else:
            score, reached, goal = row.share, f"as good in {row.share:.0%}", f"{row.goal:.0%}"
        goal = goal + " (missed)" * bool(score < row.goal) if row.goal else ""
        times = map(duration, (row.baseline_seconds, row.our_seconds))
        print_row(row.work, row.baseline, *times, reached, goal)


def print_growth() -> None:
    print_row("work", "usual size", "time", "at 10×", "growth", "memory", "at 10×", "growth")
    click.echo("|---|---" + "|--:" * 6 + "|")
    for name, size, ((seconds, mb), (more_seconds, more_mb)) in growth.run():
        times = duration(seconds), duration(more_seconds), f"{more_seconds / seconds:.1f}"
        ratio = f"{more_mb / mb:.1f}" if mb >= 1 else ""
        print_row(name, size, *times, f"{mb:,.1f} MB", f"{more_mb:,.1f} MB", ratio)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice([*BENCHMARKS, "growth"]))
def main(names: tuple[str, ...]) -> None:
    """Time the named benchmarks, or all."""
    compared = [name for name in BENCHMARKS if name in names or not names]
    if {"charging", "dispatch"} & {*compared} and not find_spec("pypsa"):
        raise click.UsageError('PyPSA is missing: pip install ".[peers]"')
    if "acnportal" in compared and not find_spec("acnportal"):
        click.echo('acnportal is left out: pip install acnportal "setuptools<81"', err=True)
        compared.remove("acnportal")
    if compared:
        with threadpool_limits(1):
            print_ratios(compared)
    if "growth" in names or not names:
        click.echo()
        print_growth()


if __name__ == "__main__":
    main()
