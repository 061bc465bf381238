"""Ways to write small files, and to run a command on one."""

import io
import shlex

import pandas as pd
from click.testing import CliRunner

from evmarkets.cli import main


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def run_on(tmp_path, line, content):
    path = tmp_path / "export.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    command, *options = shlex.split(line)
    return run(command, path, *options)


def printed(result):
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))


def lines(header, form, *columns):
    return "\n".join([header, *(form.format(*row) for row in zip(*columns, strict=True))])


def hourly(header, form="{},{}", values=(40, 70, 50)):
    return lines(header, form, [f"2030-01-14T0{h}:00Z" for h in range(len(values))], values)


def numbered(header, day, numbers):
    return lines(header, day + ",{},{}", numbers, range(len(numbers)))
