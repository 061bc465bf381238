import subprocess
import sys

import nbformat
import pytest
from click.testing import CliRunner

from conftest import ROOT
from evmarkets.cli import main
from evmarkets.errors import InputError
from evmarkets.report.explorer import explorer
from evmarkets.report.manifest import study_names


def copy(*arguments):
    return CliRunner().invoke(main, ["notebooks", *map(str, arguments)])


def test_copies_never_replace_a_students_edits(tmp_path):
    folder = tmp_path / "my class"
    assert copy(folder).exit_code == 0
    assert sorted(path.stem for path in folder.glob("*.ipynb")) == study_names()
    assert (folder / "examples/market.csv").is_file()
    (folder / "primer.ipynb").write_text("my answers", encoding="utf-8")
    (folder / "retailer.ipynb").unlink()
    result = copy(folder)
    assert (result.exit_code, (folder / "primer.ipynb").read_text(encoding="utf-8")) == (
        0,
        "my answers",
    )
    assert result.stderr.count("is kept") == 1
    original = ROOT / "notebooks/retailer.ipynb"
    assert (folder / "retailer.ipynb").read_bytes() == original.read_bytes()
    assert copy(folder / "primer.ipynb").exit_code == 2
    assert copy(folder / "primer.ipynb/inner").exit_code == 2


def test_a_students_copy_has_no_solution_and_needs_none(tmp_path):
    assert copy(tmp_path, "--student").exit_code == 0
    for study in study_names():
        ours, theirs = (
            nbformat.read(folder / f"{study}.ipynb", 4) for folder in (ROOT / "notebooks", tmp_path)
        )
        nbformat.validate(theirs)
        for cell, copied in zip(ours.cells, theirs.cells, strict=True):
            solved = "solution" in cell.metadata.get("tags", [])
            assert copied.source == ("# Your answer" if solved else cell.source)
    undefined_names = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821"]
    subprocess.run([*undefined_names, "--no-cache", tmp_path], check=True)


@pytest.mark.parametrize("study", study_names())
def test_every_notebook_opens_with_what_it_teaches(study):
    opening = " ".join(nbformat.read(ROOT / f"notebooks/{study}.ipynb", 4).cells[0].source.split())
    assert all(x in opening for x in ("**You will learn**", "**You should know**", "**It runs**"))


def test_an_explorer_follows_its_controls_and_survives_a_refusal():
    def picture(size=2, share=0.5, kind="a"):
        if size == 9:
            raise InputError("too large")
        return f"{size} {share} {kind}".encode()

    controls = {"size": (0, 9, 1), "share": (0, 0.2, 0.1), "kind": ["a", "b"]}
    size, _, kind, message, frame = explorer(picture, controls).children
    size.value, kind.value = 3, "b"
    assert frame.children[0].value == b"3 0.5 b"
    size.value = 9
    assert (frame.children[0].value, "too large" in message.value) == (b"3 0.5 b", True)
    size.value = 1
    assert (frame.children[0].value, message.value) == (b"1 0.5 b", "")


def test_the_page_of_assumptions_is_up_to_date():
    script = [sys.executable, ROOT / "data/list_assumptions.py"]
    listed = subprocess.run(script, capture_output=True, check=True).stdout
    assert (ROOT / "docs/assumptions.md").read_bytes() == listed, "see docs/contributing.md"
