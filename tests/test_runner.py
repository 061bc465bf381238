"""`evmarkets reproduce` on two toy studies, with real kernels."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from conftest import ROOT

PARAMETERS = """profile: str = "quick"
data: str | None = None
out: str | None = None
jobs: int = 1
seed: int = 0
solver: str = "HIGHS"
size: int | None = None
share: float = 0.5
label: str = "plain"
"""
BODY = """import os, pathlib, sys, time
from evmarkets.report import Study
study = Study(NAME, globals())
study.measure(size=study.parameters.size, share=share)
study.claim("one", 1, label)
print(sys.executable)
"""
ENDING = """study.finish()
if label == NAME: raise ValueError("<b>no</b> good")
if label == "die": os._exit(1)
if label == "wait": pathlib.Path("waiting").write_text(str(os.getpid())); time.sleep(120)
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """The library beside toy notebooks, and a registered python3 kernel that cannot start."""
    root = tmp_path_factory.mktemp("project")
    shutil.copytree(ROOT / "lib", root / "lib")
    (root / "notebooks").mkdir()
    for name in ("first", "second"):
        (root / "data" / name).mkdir(parents=True)
        (root / "data" / name / "study.toml").write_text(
            f'title = "{name}"\npublication = "toy"\nseries = ["pjm_2018"]\n'
            "quick.size = 2\nfull.size = 20\nlimits.share = {ge = 0, le = 1}"
        )
        (root / "data" / name / "claims.toml").write_text(
            '[one]\nitem = "text"\nquantity = "one"\npaper = 1\nbasis = "same_inputs"'
        )
        cells = [
            new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
            new_code_cell(BODY.replace("NAME", repr(name))),
            new_markdown_cell("## The end"),
            new_code_cell(ENDING.replace("NAME", repr(name))),
        ]
        notebook = new_notebook(cells=cells, metadata={"language_info": {"name": "python"}})
        nbformat.write(notebook, root / "notebooks" / f"{name}.ipynb")
    shutil.copy(ROOT / "data/sources.csv", root / "data")
    (root / "kernels/python3").mkdir(parents=True)
    broken = {"argv": ["no-such-python"], "display_name": "Other", "language": "python"}
    (root / "kernels/python3/kernel.json").write_text(json.dumps(broken))
    return os.environ | {"PYTHONPATH": str(root / "lib"), "JUPYTER_PATH": str(root)}


@pytest.fixture
def start(project, tmp_path):
    def launch(*arguments, entry=("-m", "evmarkets", "reproduce")):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, *entry, *arguments]
        return subprocess.Popen(command, cwd=tmp_path, env=project, **pipes)

    return launch


@pytest.fixture
def reproduce(start):
    def run(*arguments, **options):
        process = start(*arguments, **options)
        stdout, stderr = process.communicate(timeout=200)
        assert "Traceback" not in stderr
        return subprocess.CompletedProcess(arguments, process.returncode, stdout, stderr)

    return run


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_run_writes_whole_results_and_keeps_text_as_text(reproduce, tmp_path):
    label, out = "<script>\"'$(x)\\{y}", tmp_path / "a {b} & c"
    arguments = ["first", "--profile", "full", "--out", out.name, "-p", f"label={label}"]
    result = reproduce(*arguments, "-p", "share=1", entry=[str(ROOT / "run_all.py")])
    assert result.returncode == 0, result.stderr
    assert "100%" in result.stderr
    assert "index.html" in result.stdout
    assert sorted(path.name for path in out.iterdir()) == ["first", "index.html"]
    run = json.loads((out / "first/run.json").read_text())
    assert sorted(run["files"]) == sorted(path.name for path in (out / "first").iterdir())
    assert (run["format_version"], run["parameters"]["label"]) == (1, label)
    assert json.loads((out / "first/metrics.json").read_text()) == {"size": 20, "share": 1}
    assert sys.executable in (out / "first/first.html").read_text()
    for page in ("index.html", "first/first.html"):
        assert "<script>" not in (out / page).read_text()
        assert "&lt;script&gt;" in (out / page).read_text()


def test_a_failure_is_named_destroys_nothing_and_the_rest_go_on(reproduce, tmp_path):
    out = tmp_path / "results"
    assert reproduce("first").returncode == 0
    (out / "first/notes.txt").write_text("mine")
    before = snapshot(out / "first")

    result = reproduce("-p", "label=first", "-p", "size=9")
    assert result.returncode == 1
    assert "first failed in cell [4] under 'The end'" in result.stderr
    assert "ValueError: <b>no</b> good" in result.stderr
    assert snapshot(out / "first") == before
    assert json.loads((out / "second/metrics.json").read_text())["size"] == 9
    assert "&lt;b&gt;no&lt;/b&gt; good" in (out / "index.html").read_text()
    assert (out / "first.failed.ipynb").exists()

    assert reproduce("first", "-p", "size=7").returncode == 0
    assert json.loads((out / "first/metrics.json").read_text())["size"] == 7
    assert (out / "first/notes.txt").read_text() == "mine"
    assert sorted(path.name for path in out.iterdir()) == ["first", "index.html", "second"]
    assert "second/second.html" in (out / "index.html").read_text()


def test_a_dead_kernel_is_a_failure(reproduce, tmp_path):
    result = reproduce("first", "-p", "label=die")
    assert result.returncode == 1
    assert "under 'The end'" in result.stderr
    assert "kernel died" in result.stderr
    assert not (tmp_path / "results/first").exists()


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_kernel_and_no_result(start, tmp_path, interrupt):
    process = start("-p", "label=wait")
    pids = []
    while not any(pids) and process.poll() is None:
        time.sleep(0.1)
        pids = [path.read_text() for path in tmp_path.glob("results/*/waiting")]
    process.send_signal(interrupt)
    stderr = process.communicate(timeout=100)[1]
    assert process.returncode == 1
    assert "Traceback" not in stderr
    assert list((tmp_path / "results").iterdir()) == []
    with pytest.raises(ProcessLookupError):
        os.kill(int(pids[0]), 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["third"], "no study named 'third'; choose from first, second"),
        (["-p", "sede=1"], "unknown parameter 'sede'. Did you mean seed?"),
        (["-p", "seed=1.5"], "seed is '1.5', but it should be a valid integer"),
        (["-p", "seed=-1"], "greater than or equal to 0"),
        (["-p", "share=nan"], "finite number"),
        (["-p", "share=2"], "less than or equal to 1"),
        (["-p", "profile=huge"], "quick or full"),
        (["-p", "solver=abacus"], "'abacus' is not installed"),
        (["-p", "seed"], "NAME=VALUE"),
        (["--jobs", "0"], "--jobs"),
        (["--data", "nowhere"], "nowhere: no such folder"),
        (["--data", "."], "lmps_2018.csv: no such file"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(reproduce, tmp_path, arguments, message):
    result = reproduce(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("theirs", ["results/second/thesis.tex", "results/index.html", "results"])
def test_files_that_are_not_ours_are_never_replaced(reproduce, tmp_path, theirs):
    path = Path(tmp_path, theirs)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("mine")
    assert reproduce().returncode == 2
    assert snapshot(tmp_path) == {path: b"mine"}
