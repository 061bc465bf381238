"""The parallel map's points on a Dask cluster. Functions, data and values go over the wire."""

import pickle
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from evmarkets.errors import EvmarketsError, InputError
from evmarkets.versions import code_version

CONNECT_SECONDS = 10
_ONE_AT_A_TIME = threading.Lock()  # CVXPY is not safe on a worker's several threads


def connect(scheduler: str) -> Any:
    """A Dask client, to use in a `with` statement."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install ".[dask]"') from None
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler!r}: {error}") from None


def as_finished(
    evaluate: Callable[[Any, Any, int], Any],
    function: Callable[[Any], Any],
    points: Mapping[int, Any],
    scheduler: str,
) -> Iterator[Any]:
    """`evaluate(function, point, index)` for each point. Closing this cancels the rest."""
    with connect(scheduler) as client:
        from distributed import KilledWorker, as_completed

        with warnings.catch_warnings():
            # Dask would have us scatter large data, but that is lost with the worker that holds it.
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(bytes, cloudpickle.dumps((evaluate, function)), pure=False)
            tasks = [cloudpickle.dumps((point, index)) for index, point in points.items()]
            futures = client.map(_run, tasks, shared=shared, version=code_version(), pure=False)
        try:
            for future in as_completed(futures, loop=client.loop):
                yield pickle.loads(future.result())
        except KilledWorker:
            raise EvmarketsError(
                "one point ended every worker that tried it, perhaps for lack of memory"
            ) from None


def _run(task: bytes, shared: bytes, version: str) -> bytes:
    if version != code_version():
        raise EvmarketsError("a Dask worker has other evmarkets code: install the same everywhere")
    with _ONE_AT_A_TIME:
        evaluate, function = pickle.loads(shared)
        with threadpool_limits(1):
            return cloudpickle.dumps(evaluate(function, *pickle.loads(task)))
