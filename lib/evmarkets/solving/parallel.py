"""The one parallel map, for replicates, sweeps and days."""

import warnings
from collections.abc import Callable, Iterable
from typing import TypeVar

from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from evmarkets.arrays import require

Point = TypeVar("Point")
Value = TypeVar("Value")


def parallel_map(
    function: Callable[[Point], Value], points: Iterable[Point], jobs: int = 1
) -> list[Value]:
    """`[function(point) for point in points]` on `jobs` processes of one thread each.

    The result does not depend on `jobs` so long as each point carries its own seed. A point that
    fails is never dropped: its error ends the map, with a note of which point it was.
    """
    require(jobs >= 1, f"jobs must be at least 1, but is {jobs}")
    tasks = [delayed(_evaluate)(function, point, index) for index, point in enumerate(points)]
    with (
        threadpool_limits(1),
        parallel_config("loky", inner_max_num_threads=1),
        warnings.catch_warnings(),
    ):
        # A worker that retires between points is replaced, and no point is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        return Parallel(n_jobs=max(1, min(jobs, len(tasks))), max_nbytes=None)(tasks)


def _evaluate(function: Callable[[Point], Value], point: Point, index: int) -> Value:
    try:
        return function(point)
    except Exception as error:
        error.add_note(f"at point {index} of the sweep")
        raise
