"""Ctrl-C during a solve. Python cannot act on it while the solver's own code runs.

So the solver runs on a thread, and the main one waits, asks it to stop, and raises as usual.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import highspy

GLANCE = 0.1  # seconds; on Windows, a wait without end cannot be interrupted
_HIGHS = highspy.Highs


def interruptibly(work: Callable[[], Any], stop: Callable[[], Any]) -> Any:
    """`work()`, which must release the interpreter's lock. A second Ctrl-C does not wait for it."""
    done, outcome = threading.Event(), {}

    def run() -> None:
        try:
            outcome["value"] = work()
        except Exception as error:
            outcome["error"] = error
        finally:
            done.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        while not done.wait(GLANCE):
            pass
    finally:
        while not done.is_set():  # a solver that is only starting forgets the request
            stop()
            done.wait(GLANCE)
    if "error" in outcome:
        raise outcome["error"]
    return outcome["value"]


class InterruptibleScip:
    """A SCIP model for CVXPY. SCIP's own handler would print, and hide the interrupt from us."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)

    def optimize(self) -> None:
        self._model.setParam("misc/catchctrlc", False)
        interruptibly(self._model.optimizeNogil, self._stop)

    def _stop(self) -> None:
        if self._model.getStageName() in ("PRESOLVING", "SOLVING"):  # some others refuse loudly
            self._model.interruptSolve()


class _InterruptibleHighs(highspy.Highs):
    def run(self) -> Any:
        stopping = threading.Event()

        def solve() -> Any:
            try:
                return _HIGHS.run(self)
            finally:
                _HIGHS.resetGlobalScheduler(True)  # each thread has a pool of its own

        self.cbMipInterrupt += lambda event: event.interrupt(stopping.is_set())
        try:
            return interruptibly(solve, stopping.set)
        finally:
            self.cbMipInterrupt.clear()


@contextmanager
def own_highs(is_mip: bool) -> Iterator[None]:
    """HiGHS's path through a MIP depends on its number of threads, so we always ask for one.

    It keeps its pool between solves, and refuses another size: ours, and then the user's own.
    CVXPY makes its own HiGHS, so for a MIP the class itself is changed for the while.
    """
    highspy.Highs.resetGlobalScheduler(True)
    vars(highspy)["Highs"] = _InterruptibleHighs if is_mip else _HIGHS
    try:
        yield
    finally:
        vars(highspy)["Highs"] = _HIGHS
        highspy.Highs.resetGlobalScheduler(True)
