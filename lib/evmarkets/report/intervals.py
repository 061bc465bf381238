"""95% intervals: over independent draws, or by resampling the data."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from evmarkets.arrays import floats, require

RESAMPLES = 2000


class Interval(NamedTuple):
    mean: float
    low: float
    high: float


Estimate = Interval | ArrayLike  # an interval, one value, or a value for each independent draw


def as_interval(estimate: Estimate) -> Interval:
    if not is_defined(estimate):
        return Interval(math.nan, math.nan, math.nan)
    return estimate if isinstance(estimate, Interval) else mean_interval(estimate)


def is_defined(estimate: Estimate | None) -> bool:
    """A share of nothing is not, as when no deal is struck or no vehicle can move its load."""
    values = np.asarray(estimate.mean if isinstance(estimate, Interval) else estimate, dtype=float)
    return bool(values.size and np.isfinite(values).all())


def mean_interval(samples: ArrayLike) -> Interval:
    """The mean and its 95% Student interval, which one sample alone does not have."""
    values = floats("ours", samples).ravel()
    require(values.size > 0, "a claim needs at least one value")
    mean = float(values.mean())
    if values.size == 1:
        return Interval(mean, math.nan, math.nan)
    half = float(stats.t.ppf(0.975, values.size - 1) * values.std(ddof=1) / np.sqrt(values.size))
    return Interval(mean, mean - half, mean + half)


def usual_range(samples: ArrayLike) -> Interval:
    """The mean, and the range that holds 95% of the single values."""
    values = floats("ours", samples).ravel()
    return Interval(mean_interval(values).mean, *np.quantile(values, [0.025, 0.975]).tolist())


def resampled(
    rows: pd.DataFrame,
    blocks: Sequence[ArrayLike],
    statistic: Callable[[pd.DataFrame], Any],
    seed: int = 0,
) -> Interval:
    """A `statistic` of the columns' means, with its 95% bootstrap interval.

    Each of `blocks` labels every row, by its week or its draw of vehicles, say. The labels of each
    are resampled on their own. `statistic` gets a frame with a row of means for each resample.
    """
    means = resampled_means(rows, blocks, seed)
    values = statistic(means)
    require(np.shape(values) == (len(means),), "statistic must give one number for each row")
    return spanning(values)


def resampled_means(rows: pd.DataFrame, blocks: Sequence[ArrayLike], seed: int = 0) -> pd.DataFrame:
    """The columns' means, and then a row for each resample, if any of `blocks` has two labels."""
    rng, values = np.random.default_rng(seed), rows.to_numpy(dtype=float)
    weights, varies = np.ones((RESAMPLES, len(rows))), False
    for labels in blocks:
        names, label = np.unique(np.asarray(labels), return_inverse=True)
        require(label.shape == (len(rows),), "each of blocks needs one label for every row")
        weights *= rng.multinomial(len(names), np.ones(len(names)) / len(names), RESAMPLES)[
            :, label
        ]
        varies |= len(names) > 1
    weights = np.vstack([np.ones(len(rows)), weights[weights.any(axis=1) & varies]])
    return pd.DataFrame(weights @ values / weights.sum(axis=1)[:, None], columns=rows.columns)


def spanning(values: ArrayLike) -> Interval:
    """The first of `values`, and the range that holds 95% of the others."""
    whole, *others = np.asarray(values, dtype=float)
    finite = np.array(others)[np.isfinite(others)]
    if not finite.size:
        return Interval(float(whole), math.nan, math.nan)
    return Interval(float(whole), *np.quantile(finite, [0.025, 0.975]).tolist())
