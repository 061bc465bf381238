"""The command line. Each command imports what it needs, so that --help is quick."""

import click

from evmarkets import __version__
from evmarkets.cli.files import loads, prices, schedule, stays
from evmarkets.cli.studies import fetch, notebooks, reproduce, solve

__all__ = ["main", "reproduce"]


@click.group(
    commands=[reproduce, notebooks, fetch, solve, prices, loads, stays, schedule],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__)
def main() -> None:
    """Rerun publications on electricity pricing and EV flexibility, and see what holds."""
