"""The parallel map on a real Dask scheduler with two workers, all on loopback."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from conftest import ROOT
from evmarkets.errors import EvmarketsError, InputError
from evmarkets.report import Study
from evmarkets.solving import cluster, parallel_map
from evmarkets.studies.comparison.runs import Contest
from notebook_runs import steps

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """One worker has two threads, as `dask worker` gives it by default."""
    home, processes = tmp_path_factory.mktemp("cluster"), []

    def start(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", "at.json"]
        processes.append(subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for threads in "12":
            start("worker", "--no-nanny", "--nthreads", threads, "--local-directory", ".")
        address = None
        while address is None:
            assert processes[0].poll() is None
            time.sleep(0.1)
            written = "".join(path.read_text(encoding="utf-8") for path in home.glob("at.json"))
            address = json.loads(written)["address"] if written.rstrip().endswith("}") else None
        with cluster.connect(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_study_gives_the_numbers_of_a_serial_run(scheduler, tmp_path):
    serial = list(steps("retailer", tmp_path))
    assert list(steps("retailer", tmp_path, scheduler=scheduler)) == serial


def test_a_failed_point_is_not_dropped(scheduler):
    with pytest.raises(ZeroDivisionError, match="at point 1 of the sweep"):
        parallel_map(lambda x: 1 / x, [1, 0, 2], scheduler=scheduler)


def test_a_worker_with_other_code_is_refused(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "code_version", lambda: "another")
    with pytest.raises(EvmarketsError, match="other evmarkets code"):
        parallel_map(abs, [1], scheduler=scheduler)


def test_the_numbers_survive_a_worker_that_is_ended_midway(scheduler, tmp_path):
    ended = tmp_path / "ended"

    def draw(seed):
        if seed == 15 and not ended.exists():
            ended.write_text(str(os.getpid()), encoding="utf-8")
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.03)
        return np.random.default_rng(seed).random(), os.getpid()

    values, pids = zip(*parallel_map(draw, range(30), scheduler=scheduler), strict=True)
    assert list(values) == [np.random.default_rng(seed).random() for seed in range(30)]
    assert os.getpid() not in pids
    assert pids[15] != int(ended.read_text(encoding="utf-8"))
    with cluster.connect(scheduler) as client:
        assert len(client.nthreads()) == 1


def test_a_malformed_address_is_named():
    with pytest.raises(InputError, match="no Dask scheduler answers at 'abacus://x'"):
        parallel_map(abs, [1], scheduler="abacus://x")


def test_missing_dask_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "\.\[dask\]"'):
        cluster.connect("abacus://x")


def test_a_users_policy_is_ranked_on_the_workers_as_it_is_here(scheduler):
    def saving(**where):
        sizes = {"users": 5, "days": 2, "replicates": 1, "markets": "pjm_2018"}
        policy = {"policy_file": ROOT / "data/examples/my_policy.py"}
        study = Study("comparison", sizes | policy | where)
        return Contest.of(study, 2).enter(study.own.policy).ledger.saving.tolist()

    assert saving(scheduler=scheduler) == saving() != [0] * 4
