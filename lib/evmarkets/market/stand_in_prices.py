"""Seeded stand-ins for a year of prices, generated from statistics of the real series.

On an asinh scale, which is logarithmic but admits negative prices, the day-ahead price is a
monthly level, a daily shape for each quarter and a residual. The real-time price adds a spread.
The residual and the spread keep their own distributions, and persist like the sum of a fast and a
slow autoregression.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, signal, stats

from evmarkets.arrays import Floats
from evmarkets.market.prices import MarketPrices

SCALE = 10.0  # $/MWh; the transform is near linear below this
SCORES = np.linspace(-3.5, 3.5, 29)  # normal scores at which the quantiles are kept
LAGS = np.arange(1, 73)


def fit_statistics(prices: MarketPrices) -> dict[str, Any]:
    """What `generate` needs, as lists that JSON can hold."""
    month, quarter, clock = prices.start.month, prices.start.quarter, prices.clock
    day_ahead = pd.Series(np.arcsinh(prices.day_ahead / SCALE))
    spread = np.arcsinh(prices.real_time / SCALE) - day_ahead
    level = day_ahead.groupby(month).transform("mean")
    by_hour = (day_ahead - level).groupby([quarter, clock])
    hour_size = spread.groupby(clock).transform("std")
    month_size = (spread / hour_size).groupby(month).transform("std")
    return {
        "level": _rounded(level.groupby(month).mean()),
        "shape": _rounded(by_hour.mean().unstack()),
        "residual": _fit_noise((day_ahead - level - by_hour.transform("mean")).to_numpy()),
        "spread_by_hour": _rounded(hour_size.groupby(clock).mean()),
        "spread_by_month": _rounded(month_size.groupby(month).mean()),
        "spread": _fit_noise((spread / hour_size / month_size).to_numpy()),
    }


def generate(
    statistics: dict[str, Any], hours: pd.DatetimeIndex, rng: np.random.Generator
) -> MarketPrices:
    """Draw prices for `hours`."""
    day_ahead = (
        np.array(statistics["level"])[hours.month - 1]
        + np.array(statistics["shape"])[hours.quarter - 1, hours.hour]
        + _noise(statistics["residual"], len(hours), rng)
    )
    spread = (
        np.array(statistics["spread_by_hour"])[hours.hour]
        * np.array(statistics["spread_by_month"])[hours.month - 1]
        * _noise(statistics["spread"], len(hours), rng)
    )
    return MarketPrices(hours, SCALE * np.sinh(day_ahead), SCALE * np.sinh(day_ahead + spread))


def _fit_noise(values: Floats) -> dict[str, Any]:
    def correlation(lag: Floats, fast_share: float, fast: float, slow: float) -> Floats:
        return fast_share * fast**lag + (1 - fast_share) * slow**lag

    scores = pd.Series(stats.norm.ppf(stats.rankdata(values) / (len(values) + 1)))
    observed = [scores.autocorr(lag) for lag in LAGS]
    persistence, _ = optimize.curve_fit(
        correlation, LAGS, observed, p0=[0.5, 0.5, 0.95], sigma=LAGS, bounds=(0, [1, 0.999, 0.999])
    )
    quantiles = np.quantile(values, stats.norm.cdf(SCORES))
    return {"quantiles": _rounded(quantiles), "persistence": _rounded(persistence)}


def _noise(fitted: dict[str, Any], size: int, rng: np.random.Generator) -> Floats:
    fast_share, fast, slow = fitted["persistence"]
    scores = np.zeros(size)
    for share, memory in [(fast_share, fast), (1 - fast_share, slow)]:
        shocks = rng.standard_normal(size)
        shocks[1:] *= np.sqrt(1 - memory**2)
        scores += np.sqrt(share) * signal.lfilter([1], [1, -memory], shocks)
    return np.interp(scores, SCORES, fitted["quantiles"])


def _rounded(values: Any) -> list:
    return np.round(np.asarray(values), 3).tolist()
