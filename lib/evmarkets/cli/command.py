"""What every command does with its remarks and its errors."""

import errno
import io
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
        if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows pipe lacks most characters
            sys.stdout.reconfigure(errors="backslashreplace")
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
        except (EvmarketsError, OSError, MemoryError) as error:
            click.echo(f"error: {_cause(error)}", err=True)
            sys.exit(2 if isinstance(error, InputError) else 1)


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "this input needs more memory than there is"
    if isinstance(error, OSError) and error.strerror:
        full = error.errno == errno.ENOSPC  # files name themselves
        place = error.filename or ("the standard output" if full else None)
        return f"{place}: {error.strerror}" if place else error.strerror
    return str(error)
