"""The one parallel map, for replicates, sweeps, instances and days."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from evmarkets.arrays import whole
from evmarkets.solving import cluster
from evmarkets.solving.pieces import Pieces

Point = TypeVar("Point")
Value = TypeVar("Value")


def parallel_map(
    function: Callable[[Point], Value],
    points: Iterable[Point],
    jobs: int = 1,
    *,
    scheduler: str | None = None,
) -> list[Value]:
    """`[function(point) for point in points]` on `jobs` processes of one thread each.

    With the address of a Dask `scheduler`, its workers take their place. The result depends on
    neither so long as each point carries its own seed. A point that fails is never dropped: its
    error ends the map, with a note of which point it was.
    """
    return resumable_map(function, points, jobs, scheduler, None)


def resumable_map(
    function: Callable[[Point], Value],
    points: Iterable[Point],
    jobs: int,
    scheduler: str | None,
    pieces: Pieces | None,
) -> list[Value]:
    """Takes what it can from `pieces`, and adds each value to them as soon as it is finished."""
    jobs, numbered = whole("jobs", jobs, 1), dict(enumerate(points))
    values = pieces.load(numbered) if pieces else {}
    missing = {index: point for index, point in numbered.items() if index not in values}
    if scheduler is None or not missing:
        finished = _on_processes(function, missing, jobs)
    else:
        finished = cluster.as_finished(_evaluate, function, missing, scheduler)
    with threadpool_limits(1), warnings.catch_warnings(), closing(finished):  # type: ignore[type-var]
        # A worker that retires between points is replaced, and no point is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        for index, value in finished:
            values[index] = value
            if pieces:
                pieces.store(index, value)
    return [values[index] for index in numbered]


def _on_processes(
    function: Callable[[Point], Value], points: Mapping[int, Point], jobs: int
) -> Iterator[tuple[int, Value]]:
    tasks = [delayed(_evaluate)(function, point, index) for index, point in points.items()]
    with parallel_config("loky", inner_max_num_threads=1):
        processes = max(1, min(jobs, len(tasks)))
        yield from Parallel(processes, return_as="generator_unordered", max_nbytes=None)(tasks)


def _evaluate(function: Callable[[Any], Any], point: Any, index: int) -> tuple[int, Any]:
    try:
        return index, function(point)
    except Exception as error:
        error.add_note(f"at point {index} of the sweep")
        raise
