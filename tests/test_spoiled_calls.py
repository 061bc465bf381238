import os
import subprocess
import sys

from conftest import ROOT


def test_a_spoiled_argument_gives_a_right_result_or_an_input_error(tmp_path):
    """A cache of its own, since numba would take the unchecked kernels from the usual one."""
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "1"}
    command = [sys.executable, ROOT / "tests/spoiled_calls.py"]
    done = subprocess.run(command, env=os.environ | checked, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    *faults, count = done.stdout.splitlines()
    assert faults == []
    assert count.endswith("calls tried")
