"""What a command loads, and where compiled code is kept."""

import errno
import os
import shutil
import subprocess
import sys

import numba
import pytest

from conftest import ROOT
from evmarkets.compiled import compiled

EXAMPLES = ROOT / "data/examples"
OSLO = ["--tz", "Europe/Oslo"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["--help"],
        ["prices", EXAMPLES / "prices.csv", *OSLO],
        ["schedule", EXAMPLES / "stays.csv", EXAMPLES / "prices.csv", *OSLO],
    ],
    ids=["help", "prices", "schedule"],
)
def test_a_command_that_needs_no_solver_loads_none(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "evmarkets", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "click" in loaded
    assert not loaded & {"cvxpy", "highspy", "pyscipopt", "numba", "scipy", "matplotlib"}


USE_A_KERNEL = """
from evmarkets.flex import kernel
assert len(kernel.workspace(3)[0]) == 6
print(sum(kernel.workspace.stats.cache_hits.values()), kernel.__file__)
"""


@pytest.mark.skipif(os.name != "posix", reason="numba finds its cache by $HOME only there")
def test_kernels_work_from_a_read_only_install_and_are_cached_at_home(tmp_path):
    """A file in the place of each cache folder stops even root from writing there."""
    library, home = tmp_path / "lib", tmp_path / "home"
    shutil.copytree(ROOT / "lib", library, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(library.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    clean = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}

    def cache_hits():
        environment = clean | {"PYTHONPATH": str(library), "HOME": str(home)}
        printed = subprocess.check_output([sys.executable, "-c", USE_A_KERNEL], env=environment)
        hits, file = printed.decode().split(maxsplit=1)
        assert file.startswith(str(library))
        return int(hits)

    home.touch()
    assert cache_hits() == 0
    home.unlink()
    assert [cache_hits(), cache_hits()] == [0, 1]


def test_a_damaged_or_full_cache_only_costs_time(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def double(x):
        return 2 * x

    def cache_hits():
        kernel = compiled(double)
        assert kernel(2) == 4
        return sum(kernel.stats.cache_hits.values())

    assert [cache_hits(), cache_hits()] == [0, 1]
    for pattern, left in [("*.nbi", 0), ("*.nbc", 0), ("*.nbc", 99)]:
        for path in tmp_path.rglob(pattern):
            path.write_bytes(path.read_bytes()[:left])
        assert [cache_hits(), cache_hits()] == [0, 1]

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    shutil.rmtree(tmp_path)
    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "_open_for_write", full)
    assert [cache_hits(), cache_hits()] == [0, 0]
