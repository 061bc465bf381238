"""Run the benchmarks on one thread and print a Markdown table."""

import click
from threadpoolctl import threadpool_limits

from benchmarks import data_driven, kernel, option_contract, retailer, two_layer

BENCHMARKS = {
    "kernel": kernel.run,
    "retailer": retailer.run,
    "two_layer": two_layer.run,
    "option_contract": option_contract.run,
    "data_driven": data_driven.run,
}


def duration(seconds: float) -> str:
    for unit, size in [("h", 3600), ("s", 1), ("ms", 1e-3)]:
        if seconds >= size:
            return f"{seconds / size:,.3g} {unit}" if seconds / size < 999 else f"{seconds:,.0f} s"
    return f"{seconds * 1e6:.3g} µs"


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(BENCHMARKS)))
def main(names: tuple[str, ...]) -> None:
    """Time the named benchmarks, or all."""
    click.echo("| work | against | theirs | ours | ratio | goal |\n|---|---|--:|--:|--:|--:|")
    with threadpool_limits(1):
        for name in names or BENCHMARKS:
            for row in BENCHMARKS[name]():
                goal = f"{row.goal:,.0f}{' (missed)' * (row.ratio < row.goal)}" if row.goal else ""
                times = map(duration, (row.baseline_seconds, row.our_seconds))
                cells = [row.work, row.baseline, *times, f"{row.ratio:,.0f}", goal]
                click.echo(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
