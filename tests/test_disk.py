"""A killed run, a full disk, a file that is held open and a damaged record lose nothing."""

import errno
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from click.testing import CliRunner
from nbformat.v4 import new_code_cell, new_notebook, new_output

from conftest import ROOT, on_posix
from evmarkets import disk
from evmarkets.cli import main
from evmarkets.errors import InputError
from evmarkets.report import folder, site
from evmarkets.report.differences import differences
from evmarkets.runner.anonymous import without_paths

EXAMPLES = ROOT / "data/examples"
SCHEDULE = ["schedule", f"{EXAMPLES}/stays.csv", f"{EXAMPLES}/prices.csv", "--tz", "Europe/Oslo"]


def results(text):
    run = {"format_version": 2, "files": ["run.json", "a.csv"]}
    return {"run.json": json.dumps(run).encode(), "a.csv": text}


def contents(place):
    files = [path for path in place.rglob("*") if path.is_file()]
    return {path.relative_to(place).as_posix(): path.read_bytes() for path in files}


def hold_open(monkeypatch, held):
    """As Windows refuses to move a file that is open, or a folder that has one."""
    rename = Path.rename

    def refusing(source, target):
        if source in (held, held.parent):
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", refusing)


def test_results_that_cannot_take_their_place_are_kept_beside_it(tmp_path, monkeypatch):
    folder.write(results(b"first"), tmp_path / "study")
    hold_open(monkeypatch, tmp_path / "study/a.csv")
    for number, text in [(1, b"second"), (2, b"third")]:
        with pytest.raises(OSError, match=rf"Access is denied.*are in .*study\.new-{number}$"):
            folder.write(results(text), tmp_path / "study")
    assert {name: text for name, text in contents(tmp_path).items() if "csv" in name} == {
        "study/a.csv": b"first",
        "study.new-1/a.csv": b"second",
        "study.new-2/a.csv": b"third",
    }


def test_a_rerun_keeps_what_was_added_and_drops_what_it_no_longer_writes(tmp_path):
    folder.write(results(b"first"), tmp_path / "study")
    (tmp_path / "study/mine").mkdir()
    for name in ("mine/deep.txt", "notes.txt", "b.csv"):
        (tmp_path / "study" / name).write_bytes(b"mine")
    folder.write({"run.json": b"{}", "b.csv": b"new"}, tmp_path / "study")
    assert contents(tmp_path / "study") == {
        "run.json": b"{}",
        "b.csv": b"new",
        "mine/deep.txt": b"mine",
        "notes.txt": b"mine",
    }


@pytest.mark.parametrize("held", ["plan.csv", "summary.json"])
def test_a_plan_is_never_half_replaced(tmp_path, monkeypatch, held):
    command = [*SCHEDULE, "--out", str(tmp_path)]
    assert CliRunner().invoke(main, command).exit_code == 0
    before = contents(tmp_path)
    hold_open(monkeypatch, tmp_path / held)
    result = CliRunner().invoke(main, [*command, "--site-kw", "1"])
    assert (result.exit_code, f"{held}.new-1" in result.stderr) == (1, True)
    assert before.items() <= contents(tmp_path).items()
    assert json.loads(contents(tmp_path)[f"{held}.new-1/summary.json"])["peak_kw"] == 1


def test_a_full_disk_is_named(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    result = CliRunner().invoke(main, [*SCHEDULE, "--out", str(tmp_path)])
    assert result.exit_code == 1
    assert result.stderr.endswith(f"error: {tmp_path}: No space left on device\n")
    assert list(tmp_path.iterdir()) == []


KILLED_IN_THE_SWAP = """
import os, sys
from pathlib import Path
from evmarkets import disk
out = Path(sys.argv[1])
with disk.scratch_in(out) as scratch:
    (scratch / disk.EARLIER).mkdir()
    (out / "study").rename(scratch / disk.EARLIER / "study")
    os._exit(9)
"""


def test_what_a_killed_run_left_is_put_right_and_a_live_one_is_left_alone(tmp_path):
    folder.write(results(b"first"), tmp_path / "study")
    with disk.scratch_in(tmp_path) as live:
        assert subprocess.run([sys.executable, "-c", KILLED_IN_THE_SWAP, tmp_path]).returncode == 9
        assert not (tmp_path / "study").exists()
        for name, hours in [(".partial-old", 25), (".partial-elsewhere", 23)]:
            (tmp_path / name).mkdir()
            os.utime(tmp_path / name, (time.time() - 3600 * hours,) * 2)
        with disk.scratch_in(tmp_path):
            assert live.is_dir()
    assert sorted(path.name for path in tmp_path.iterdir()) == [".partial-elsewhere", "study"]
    assert contents(tmp_path / "study") == results(b"first")


@on_posix
def test_results_can_be_read_by_others(tmp_path):
    before = os.umask(0o022)
    try:
        folder.write(results(b""), tmp_path / "study")
    finally:
        os.umask(before)
    assert {path.stat().st_mode & 0o777 for path in tmp_path.rglob("*")} == {0o644, 0o755}


@pytest.mark.parametrize("odd", [None, 3, "text", [None, []], {"a": None}])
def test_any_field_of_run_json_may_be_damaged(tmp_path, odd):
    whole = ROOT / "figures/retailer"
    damaged = shutil.copytree(whole, tmp_path / "retailer", ignore=shutil.ignore_patterns("*.png"))
    run = json.loads((whole / "run.json").read_bytes())
    for name in run:
        (damaged / "run.json").write_bytes(json.dumps(run | {name: odd}).encode())
        if name == "format_version":
            with pytest.raises(InputError, match="later evmarkets" if odd == 3 else "damaged"):
                folder.check_replaceable(damaged)
        else:
            assert b"retailer" in site.write_index(tmp_path, {}).read_bytes()
            assert differences(damaged, whole, 0)[0] == []


def test_a_notebook_says_nothing_of_where_files_are_kept(tmp_path):
    given, home = str(tmp_path / 'Zoë "x"' / "prices.csv"), str(Path.home())
    in_code = given.encode("unicode_escape").decode().replace('"', r"\"")
    said = f"read {given}\n\x1b[32m{ROOT / 'lib/evmarkets/disk.py'}:3 in {home}. 1{home}"
    picture = new_output("display_data", {"image/png": home, "text/plain": said})
    cells = [new_code_cell(f'price_file = "{in_code}"', outputs=[picture])]
    notes = {"papermill": {"output_path": "/x/a.ipynb", "parameters": {"price_file": given}}}
    clean = without_paths(new_notebook(cells=cells, metadata=notes), [given], tmp_path / "out")
    nbformat.validate(clean)
    assert clean.metadata == {"papermill": {"parameters": {"price_file": "prices.csv"}}}
    assert clean.cells[0].source == 'price_file = "prices.csv"'
    assert clean.cells[0].outputs[0].data == {
        "image/png": home,
        "text/plain": f"read prices.csv\n\x1b[32m{Path('.../evmarkets/disk.py')}:3 in ~. 1{home}",
    }


@pytest.mark.parametrize("record", [b"[]", b'{"files": []}', b'{"format_version": 2}', b"{"])
def test_another_programs_run_json_is_not_ours(tmp_path, record):
    (tmp_path / "run.json").write_bytes(record)
    with pytest.raises(InputError, match="holds no evmarkets results"):
        folder.check_replaceable(tmp_path)
    folder.write(results(b""), tmp_path / "a/b/study")
    assert contents(tmp_path / "a/b/study") == results(b"")
