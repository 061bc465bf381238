"""Scenario reduction after Gröwe-Kuska, Heitsch and Römisch (2003)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist, pdist, squareform

from evmarkets.arrays import Floats, Ints, floats, require, totals_by

_METRICS = {1: "cityblock", 2: "euclidean", np.inf: "chebyshev"}
_ALL_PAIRS_UP_TO = 4000  # scenarios, or 128 MB; beyond that, distances are computed as needed
_BLOCK = 256  # rows of distances at a time

Distances = Callable[[Ints], Floats]  # from each of these scenarios to all


@dataclass(frozen=True, eq=False)
class Reduction:
    indices: Ints  # (count,) the scenarios kept; for "forward", in the order of their choice
    probabilities: Floats  # (count,) each one's own, and that of the dropped ones nearest to it
    distance: float  # Kantorovich: the expected distance from a scenario to the nearest kept


def reduce_scenarios(
    scenarios: ArrayLike,
    count: int,
    probabilities: ArrayLike | None = None,
    *,
    method: Literal["forward", "backward"] = "forward",
    norm: float = 2,
) -> Reduction:
    """Keep `count` of the scenarios along the first axis, which by default are equally likely.

    "forward" adds, one by one, the scenario that lowers the distance most. "backward" drops, one
    by one, that which raises it least. Both are greedy, and look at every pair.
    """
    points = floats("scenarios", scenarios)
    require(points.ndim >= 1 and points.size > 0, "there are no scenarios to reduce")
    total = len(points)
    require(1 <= count <= total, f"count must be from 1 to {total}, not {count}")
    require(method in ("forward", "backward"), "method must be 'forward' or 'backward'")
    require(norm in _METRICS, "norm must be 1, 2 or inf")
    weights = floats(
        "probabilities", 1 / total if probabilities is None else probabilities, (total,)
    )
    require(weights >= 0, "probabilities must not be negative")
    require(abs(weights.sum() - 1) < 1e-6, f"probabilities sum to {weights.sum():g}, not to 1")

    apart = _distances(points.reshape(total, -1), _METRICS[norm])
    kept = (_forward if method == "forward" else _backward)(apart, weights, count)
    from_kept = apart(kept)
    nearest = from_kept.argmin(axis=0)
    nearest[kept] = np.arange(count)  # a kept scenario stays itself, even beside its twin
    distance = float(weights @ from_kept.min(axis=0))
    return Reduction(kept, totals_by(nearest, weights, count), distance)


def _distances(points: Floats, metric: str) -> Distances:
    if len(points) <= _ALL_PAIRS_UP_TO:
        return squareform(pdist(points, metric)).__getitem__
    return lambda rows: cdist(points[rows], points, metric)


def _in_blocks(rows: Ints) -> list[Ints]:
    return [rows[first : first + _BLOCK] for first in range(0, len(rows), _BLOCK)]


def _forward(apart: Distances, weights: Floats, count: int) -> Ints:
    kept: list[int] = []
    reach = np.full(len(weights), np.inf)  # from each scenario to the nearest kept
    distance_with = np.zeros(len(weights))  # the distance if each were kept next
    for rows in _in_blocks(np.arange(len(weights))):
        distance_with += weights[rows] @ apart(rows)
    for _ in range(count):
        distance_with[kept] = np.inf
        kept.append(int(distance_with.argmin()))
        (new,) = apart(np.array(kept[-1:]))
        for rows in _in_blocks(np.flatnonzero(new < reach)):
            gained = np.clip(apart(rows), new[rows, None], reach[rows, None]) - new[rows, None]
            distance_with -= weights[rows] @ gained
        reach = np.minimum(reach, new)
    return np.array(kept)


def _backward(apart: Distances, weights: Floats, count: int) -> Ints:
    kept = stale = np.arange(len(weights))
    two_nearest, detour = np.zeros((len(weights), 2), dtype=int), np.zeros(len(weights))
    while len(kept) > count:
        for rows in _in_blocks(stale):
            to_kept = apart(rows)[:, kept]
            places = np.argpartition(to_kept, 1, axis=1)[:, :2]
            two_nearest[rows] = kept[places]
            detour[rows] = weights[rows] * np.diff(np.take_along_axis(to_kept, places, 1))[:, 0]
        dropped = kept[np.bincount(two_nearest[:, 0], detour, len(weights))[kept].argmin()]
        kept = kept[kept != dropped]
        stale = np.flatnonzero((two_nearest == dropped).any(axis=1))
    return kept
