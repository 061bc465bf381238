"""A multinormal model of one day's hourly prices."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from evmarkets.arrays import Floats, floats, require


@dataclass(frozen=True, eq=False)
class Multinormal:
    mean: Floats  # (hours,) $/MWh
    covariance: Floats  # (hours, hours)

    @classmethod
    def fit(
        cls, days: ArrayLike, correlation: Literal["none", "shrunk", "sample"] = "none"
    ) -> "Multinormal":
        """Each hour keeps the mean and variance that it has in `days`, (days, hours).

        Fewer days than hours cannot give a covariance of full rank. "shrunk" mends that by
        drawing the correlations toward zero, as far as Ledoit and Wolf's rule says.
        """
        from sklearn.covariance import ledoit_wolf  # slow to load

        prices = floats("days", days)
        require(prices.ndim == 2 and len(prices) >= 2, "a fit needs at least two days of prices")
        deviation = prices.std(axis=0, ddof=1)
        scores = (prices - prices.mean(axis=0)) / np.where(deviation > 0, prices.std(axis=0), 1)
        estimators = {
            "none": lambda: np.eye(len(deviation)),
            "shrunk": lambda: ledoit_wolf(scores)[0],
            "sample": lambda: scores.T @ scores / len(scores),
        }
        require(correlation in estimators, f"correlation must be one of {', '.join(estimators)}")
        return cls(prices.mean(axis=0), estimators[correlation]() * np.outer(deviation, deviation))

    def draw(self, days: int, rng: np.random.Generator) -> Floats:
        """(days, hours). The symmetric root is unique, so a seed means the same on any machine."""
        sizes, axes = np.linalg.eigh(self.covariance)
        root = axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T
        return self.mean + rng.standard_normal((days, len(self.mean))) @ root
