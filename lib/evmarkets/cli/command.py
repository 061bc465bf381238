"""What every command does with its remarks and its errors."""

import sys
import warnings
from pathlib import Path
from typing import Any

import click

from evmarkets.errors import DataWarning, EvmarketsError, InputError
from evmarkets.remarks import heard

FOLDER = click.Path(file_okay=False, path_type=Path)


class Command(click.Command):
    """One message and no traceback: exit 2 for bad input, 1 for a failure."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with (
                warnings.catch_warnings(action="always", category=DataWarning),
                heard(lambda line: click.echo(f"read {line}", err=True)),
            ):
                warnings.showwarning = lambda message, *_, **__: click.echo(
                    f"warning: {message}", err=True
                )
                return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (EvmarketsError, OSError) as error:
            click.echo(f"error: {error}", err=True)
            sys.exit(2 if isinstance(error, InputError) else 1)
