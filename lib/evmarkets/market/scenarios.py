"""Scenario reduction after Gröwe-Kuska, Heitsch and Römisch (2003)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist, squareform

from evmarkets.arrays import Floats, Ints, floats, require, totals_by, whole
from evmarkets.compiled import compiled

_METRICS = {1: "cityblock", 2: "euclidean", np.inf: "chebyshev"}
_ALL_PAIRS_UP_TO = 4000  # scenarios, or 128 MB; beyond that, distances are computed as needed
_BLOCK = 256  # rows of distances at a time
_CACHED = 2**17  # distances that stay in the processor's cache
_TILE = 256  # scenarios whose distances from one are added up side by side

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
    count = whole("count", count, 1, total)
    require(method in ("forward", "backward"), "method must be 'forward' or 'backward'")
    require(np.isscalar(norm) and norm in _METRICS, "norm must be 1, 2 or inf")
    weights = floats(
        "probabilities", 1 / total if probabilities is None else probabilities, (total,)
    )
    require(weights >= 0, "probabilities must not be negative")
    require(abs(weights.sum() - 1) < 1e-6, f"probabilities sum to {weights.sum():g}, not to 1")

    apart = _distances(points.reshape(total, -1), norm)
    kept = (_forward if method == "forward" else _backward)(apart, weights, count)
    nearest, least = np.zeros(total, dtype=int), np.full(total, np.inf)
    for places in _in_blocks(np.arange(count), total):
        from_kept = apart(kept[places])
        nearest = np.where(from_kept.min(axis=0) < least, places[from_kept.argmin(axis=0)], nearest)
        least = np.minimum(least, from_kept.min(axis=0))
    nearest[kept] = np.arange(count)  # a kept scenario stays itself, even beside its twin
    return Reduction(kept, totals_by(nearest, weights, count), float(weights @ least))


def _distances(points: Floats, norm: float) -> Distances:
    if len(points) <= _ALL_PAIRS_UP_TO:
        return squareform(pdist(points, _METRICS[norm])).__getitem__
    padded = np.pad(points, ((0, -len(points) % _TILE), (0, 0)))
    tiles = padded.reshape(-1, _TILE, points.shape[1]).transpose(0, 2, 1).copy()
    return lambda rows: _from_each(points[rows], tiles, float(norm))[:, : len(points)]


@compiled
def _from_each(origins: Floats, tiles: Floats, norm: float) -> Floats:
    """`tiles` is (tiles, coordinates, scenarios), so that the inner loops run on vectors."""
    distances, sums = np.empty((len(origins), len(tiles) * _TILE)), np.empty(_TILE)
    for tile in range(len(tiles)):
        for row in range(len(origins)):
            for place in range(_TILE):
                sums[place] = 0.0
            for axis in range(origins.shape[1]):
                own = origins[row, axis]
                if norm == 2:
                    for place in range(_TILE):
                        gap = tiles[tile, axis, place] - own
                        sums[place] += gap * gap
                elif norm == 1:
                    for place in range(_TILE):
                        sums[place] += abs(tiles[tile, axis, place] - own)
                else:
                    for place in range(_TILE):
                        sums[place] = max(sums[place], abs(tiles[tile, axis, place] - own))
            first = np.uint64(tile * _TILE)
            for place in range(np.uint64(_TILE)):
                distances[row, first + place] = np.sqrt(sums[place]) if norm == 2 else sums[place]
    return distances


def _in_blocks(rows: Ints, total: int) -> list[Ints]:
    size = _BLOCK if total <= _ALL_PAIRS_UP_TO else max(8, _CACHED // total)
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def _forward(apart: Distances, weights: Floats, count: int) -> Ints:
    kept: list[int] = []
    reach = np.full(len(weights), np.inf)  # from each scenario to the nearest kept
    distance_with = np.zeros(len(weights))  # the distance if each were kept next
    for rows in _in_blocks(np.arange(len(weights)), len(weights)):
        distance_with += weights[rows] @ apart(rows)
    for _ in range(count):
        distance_with[kept] = np.inf
        kept.append(int(distance_with.argmin()))
        (new,) = apart(np.array(kept[-1:]))
        for rows in _in_blocks(np.flatnonzero(new < reach), len(weights)):
            gained = apart(rows)
            np.clip(gained, new[rows, None], reach[rows, None], out=gained)
            gained -= new[rows, None]
            distance_with -= weights[rows] @ gained
        reach = np.minimum(reach, new)
    return np.array(kept)


def _backward(apart: Distances, weights: Floats, count: int) -> Ints:
    kept = stale = np.arange(len(weights))
    two_nearest, detour = np.zeros((len(weights), 2), dtype=int), np.zeros(len(weights))
    while len(kept) > count:
        for rows in _in_blocks(stale, len(weights)):
            to_kept = apart(rows)[:, kept]
            places = np.argpartition(to_kept, 1, axis=1)[:, :2]
            two_nearest[rows] = kept[places]
            detour[rows] = weights[rows] * np.diff(np.take_along_axis(to_kept, places, 1))[:, 0]
        dropped = kept[np.bincount(two_nearest[:, 0], detour, len(weights))[kept].argmin()]
        kept = kept[kept != dropped]
        stale = np.flatnonzero((two_nearest == dropped).any(axis=1))
    return kept
