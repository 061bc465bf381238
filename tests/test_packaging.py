import ast
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from conftest import ROOT
from evmarkets import __version__
from evmarkets.report.manifest import load_manifest

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
REQUIRED = [Requirement(line) for line in PROJECT["dependencies"]]
EXTRAS = {name: [*map(Requirement, x)] for name, x in PROJECT["optional-dependencies"].items()}
DEVELOPMENT = EXTRAS["dev"]
BUNDLED = (".ipynb", ".toml", ".csv", ".json", ".m")
LAYERS = [
    {"__main__"},
    {"cli"},
    {"runner"},
    {"studies"},
    {"report"},
    {"comparison"},
    {"readers", "models"},
    {"flex", "market"},
    {"solving"},
    {"arrays", "compiled", "locations", "remarks", "disk", "units", "versions"},
    {"errors", "__init__"},
]


def test_the_conda_environment_is_in_step_with_pyproject():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
    *conda, from_pip = environment["dependencies"]
    assert environment["channels"] == ["conda-forge", "nodefaults"]
    *not_on_conda, project = from_pip["pip"]
    assert project == "-e ."
    others = [Requirement(f"python{PROJECT['requires-python']}"), Requirement("pip")]
    everywhere = [each for each in REQUIRED if each.marker is None]
    assert set(map(Requirement, conda + not_on_conda)) == {*everywhere, *DEVELOPMENT, *others}


@pytest.mark.parametrize(
    ("system", "machine"),
    [("linux", "x86_64"), ("darwin", "x86_64"), ("darwin", "arm64"), ("win32", "AMD64")],
)
def test_every_dependency_is_pinned_within_its_range(system, machine):
    def applies(requirement):
        there = {"sys_platform": system, "platform_machine": machine}
        return requirement.marker is None or requirement.marker.evaluate(there)

    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pins = list(filter(applies, (Requirement(line) for line in lines if line[0] != "#")))
    for wanted in filter(applies, itertools.chain(REQUIRED, *EXTRAS.values())):
        own = [pin for pin in pins if canonicalize_name(pin.name) == canonicalize_name(wanted.name)]
        assert own, f"{wanted.name} is not pinned"
        assert all(str(pin.specifier).removeprefix("==") in wanted.specifier for pin in own)


def test_the_version_is_the_same_everywhere():
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"]
    assert __version__ == PROJECT["version"] == cited


def test_imports_run_one_way():
    depth = {name: number for number, layer in enumerate(LAYERS) for name in layer}
    package = ROOT / "lib/evmarkets"
    for path in package.rglob("*.py"):
        own = path.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("evmarkets."):
                used = node.module.split(".")[1:]
                assert used[0] == own[0] or depth[used[0]] > depth[own[0]], (path, used)
                assert used[0] != "models" or own[0] != "models" or used[1] == own[1], path


def test_every_text_file_names_its_encoding():
    """ruff checks this only where it can tell that something is a path."""
    for folder in ("lib", "tests", "benchmarks", "data"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Call):
                    named = {keyword.arg for keyword in node.keywords}
                    of_text = getattr(node.func, "attr", "") in ("read_text", "write_text")
                    assert not of_text or "encoding" in named, f"{path.name}:{node.lineno}"


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def pip(*arguments):
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), *offline], check=True)


def from_wheel(scratch):
    pip("wheel", ROOT, "--wheel-dir", scratch)
    return next(scratch.glob("*.whl"))


def from_git(scratch):
    if not shutil.which("git"):
        pytest.skip("needs git")
    repository = scratch / "repository"
    ignored = shutil.ignore_patterns(".*", "results", "public-data", "figures", "__pycache__")
    shutil.copytree(ROOT, repository, ignore=ignored)
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "test"]):
        subprocess.run(git + command, check=True)
    return f"git+{repository.as_uri()}"


@pytest.mark.parametrize(
    ("source", "arguments"),
    [(from_wheel, ["retailer", "-p", "users=20", "-p", "days=2"]), (from_git, ["primer"])],
    ids=["wheel", "git"],
)
def test_an_installed_copy_reproduces_from_any_folder(tmp_path, source, arguments):
    """The new environment borrows this one's dependencies, but not its path to the checkout."""
    home, elsewhere = tmp_path / "venv", tmp_path / "else where"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
    place = {"scheme": "venv", "vars": {"base": home, "platbase": home}}
    packages, scripts = (Path(sysconfig.get_path(x, **place)) for x in ("purelib", "scripts"))
    pip("install", source(tmp_path), "--target", packages)
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"), encoding="utf-8")
    elsewhere.mkdir()
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    clean["JUPYTER_PATH"] = f"{sys.prefix}/share/jupyter"  # nbconvert's templates, borrowed too
    assert any(packages.glob("bin/evmarkets*")), "the command was not installed"
    command = [scripts / "python", "-m", "evmarkets", "reproduce", "--jobs=1", *arguments]
    result = subprocess.run(command, cwd=elsewhere, env=clean, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr

    assert (packages / "evmarkets/flex/__pycache__").is_dir(), "the installed copy did not run"
    for kept in ("notebooks", "data"):
        own = [
            path
            for path in (ROOT / kept).rglob("*.*")
            if path.suffix in BUNDLED and ".ipynb_" not in str(path)
        ]
        assert all(
            (packages / "evmarkets/bundled" / path.relative_to(ROOT)).exists() for path in own
        )
    study = arguments[0]
    results = elsewhere / "results" / study
    for item, entry in load_manifest(study).items.items():
        assert (results / f"{item}.png").exists() == (entry.kind != "table")
        assert (results / f"{item}.csv").exists() == (entry.kind != "drawing")
    notebook = json.loads((results / f"{study}.ipynb").read_text(encoding="utf-8"))
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    assert [output for output in outputs if output.get("name") == "stderr"] == []
    assert "widget" not in json.dumps(outputs), "in batch an explorer is a picture"
    index, page = (
        (elsewhere / "results/index.html").read_text(encoding="utf-8"),
        results / f"{study}.html",
    )
    assert f"{study}/{study}.html" in index
    cells = re.findall(r'#(cell-\d+)"', index)
    assert len(cells) == len((results / "claims.csv").read_text(encoding="utf-8").splitlines()) - 1
    assert all(f'id="{cell}"' in page.read_text(encoding="utf-8") for cell in cells)


@pytest.mark.parametrize("page", ["library", "own_data", "own_policy"])
def test_the_examples_in_the_docs_run(monkeypatch, page):
    monkeypatch.chdir(ROOT)
    examples = re.findall(
        r"```python\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(encoding="utf-8"), re.S
    )
    assert examples
    for example in examples:
        exec(example, {})
