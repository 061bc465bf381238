"""Scenario reduction after Gröwe-Kuska, Heitsch and Römisch (2003)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist, squareform

from evmarkets.arrays import Floats, Ints, floats, require, totals_by

_METRICS = {1: "cityblock", 2: "euclidean", np.inf: "chebyshev"}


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
    by one, that which raises it least. Both are greedy, and hold all pairs' distances in memory.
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

    apart = squareform(pdist(points.reshape(total, -1), _METRICS[norm]))
    kept = (_forward if method == "forward" else _backward)(apart, weights, count)
    nearest = apart[kept].argmin(axis=0)
    nearest[kept] = np.arange(count)  # a kept scenario stays itself, even beside its twin
    distance = float(weights @ apart[kept].min(axis=0))
    return Reduction(kept, totals_by(nearest, weights, count), distance)


def _forward(apart: Floats, weights: Floats, count: int) -> Ints:
    kept: list[int] = []
    reach = np.full(len(weights), np.inf)  # from each scenario to the nearest kept
    distance_with = weights @ apart  # the distance if each were kept next
    for _ in range(count):
        distance_with[kept] = np.inf
        kept.append(int(distance_with.argmin()))
        closer = np.flatnonzero(apart[kept[-1]] < reach)
        before, after = reach[closer, None], apart[kept[-1], closer, None]
        rows = apart[closer]
        distance_with -= weights[closer] @ (np.minimum(rows, before) - np.minimum(rows, after))
        reach[closer] = after[:, 0]
    return np.array(kept)


def _backward(apart: Floats, weights: Floats, count: int) -> Ints:
    everyone = kept = stale = np.arange(len(weights))
    two_nearest = np.zeros((len(weights), 2), dtype=int)
    while len(kept) > count:
        two_nearest[stale] = kept[np.argpartition(apart[np.ix_(stale, kept)], 1, axis=1)[:, :2]]
        first, second = two_nearest.T
        detour = weights * (apart[everyone, second] - apart[everyone, first])
        dropped = kept[np.bincount(first, detour, len(weights))[kept].argmin()]
        kept = kept[kept != dropped]
        stale = np.flatnonzero((two_nearest == dropped).any(axis=1))
    return kept
