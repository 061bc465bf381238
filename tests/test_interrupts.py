"""Ctrl-C inside a solver is a KeyboardInterrupt, and never a result."""

import json
import signal
import threading

import cvxpy as cp
import numpy as np
import pytest
from click.testing import CliRunner

from conftest import ROOT, on_posix
from evmarkets.cli import main
from evmarkets.errors import SolveError
from evmarkets.models import v2g_bidding
from evmarkets.solving import interrupts, solve


@on_posix
@pytest.mark.parametrize("solver", ["SCIP", "HIGHS"])
def test_the_solver_stops_in_silence_and_can_be_used_again(solver, monkeypatch, capfd):
    weights = np.random.default_rng(0).integers(0, 100, (8, 70))  # far beyond any solver
    miss = weights @ cp.Variable(70, boolean=True) - weights.sum(axis=1) // 2
    waited, ended = interrupts.interruptibly, []

    def interrupted(work, stop):
        target = threading.main_thread().ident
        threading.Timer(0.3, signal.pthread_kill, [target, signal.SIGINT]).start()
        return waited(lambda: ended.append(work()), stop)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(interrupts, "interruptibly", interrupted)
        solve(cp.Problem(cp.Minimize(cp.norm1(miss))), solver)
    signal.signal(signal.SIGINT, before)
    assert len(ended) == 1
    assert tuple(capfd.readouterr()) == ("", "")
    number = cp.Variable(integer=True)
    assert solve(cp.Problem(cp.Minimize(number), [number >= 1.5]), solver).objective == 2


def test_an_error_on_the_solvers_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        interrupts.interruptibly(lambda: 1 / 0, print)


@pytest.mark.parametrize("ending", [KeyboardInterrupt(), SolveError("SCIP failed")])
def test_a_cross_check_is_never_skipped_in_silence(monkeypatch, ending):
    best_bids = v2g_bidding.best_bids

    def failing(*arguments, method="big_m", **limits):
        if method == "sos1":
            raise ending
        return best_bids(*arguments, **limits)

    monkeypatch.setattr(v2g_bidding, "best_bids", failing)
    result = CliRunner().invoke(main, ["solve", str(ROOT / "tests/cases/v2g_bidding_1.json")])
    if isinstance(ending, KeyboardInterrupt):
        assert (result.exit_code, result.stdout) == (1, "")
    else:
        assert json.loads(result.stdout)["model"] == "v2g_bidding"
        assert "did not finish (SCIP failed)" in result.stderr
