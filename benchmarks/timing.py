"""How every benchmark is timed and reported."""

import ctypes
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class Timed(Generic[Value]):
    seconds: float
    value: Value


@dataclass(frozen=True)
class Comparison:
    """The same work done both ways, with answers that were checked to be equal."""

    work: str
    baseline: str
    baseline_seconds: float
    our_seconds: float
    goal: float | None = None  # the least ratio, or the least share, that we aim for
    share: float | None = None  # where neither side finishes: how often ours is at least as good

    @property
    def ratio(self) -> float:
        return self.baseline_seconds / self.our_seconds


def best_of(repeats: int, work: Callable[[], Value]) -> Timed[Value]:
    """The quickest of several runs, which leaves out compiling and a busy machine."""
    runs = []
    for _ in range(repeats):
        started = time.perf_counter()
        value = work()
        runs.append(Timed(time.perf_counter() - started, value))
    return min(runs, key=lambda run: run.seconds)


def peak_mb() -> float:
    """The most memory that this process has held, as Linux reports it."""
    status = Path("/proc/self/status").read_text(encoding="utf-8")
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def reset_peak() -> float:
    """Hands freed memory back, starts the peak afresh, and gives the MB now held."""
    ctypes.CDLL("libc.so.6").malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5", encoding="utf-8")
    return peak_mb()
