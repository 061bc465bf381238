"""A forecast of the real-time price for the hours ahead, from what is known at the time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats, Ints, require
from evmarkets.market.prices import MarketPrices

LEADS = 25  # hours ahead: enough for a day on which the clocks go back
PUBLISHED_BY = 14  # the clock hour from which tomorrow's day-ahead prices are known
SPREAD_RANGE = (-1.0, 2.0)  # a few spikes would otherwise decide a least-squares fit


@dataclass(frozen=True)
class PriceForecast:
    """One ridge regression for each lead, of the real-time price less the day-ahead price."""

    regressions: tuple[Any, ...]
    published_by: int = PUBLISHED_BY

    @classmethod
    def fit(cls, history: MarketPrices, published_by: int = PUBLISHED_BY) -> "PriceForecast":
        from sklearn.linear_model import Ridge  # slow to load

        require(len(history) >= 24 * 14, "a price forecast needs at least 14 days of history")
        require(0 <= published_by <= 23, "published_by must be a clock hour, from 0 to 23")
        known = _Knowledge(history, published_by)
        regressions = []
        for lead in range(1, LEADS + 1):
            spread = history.real_time[lead:] - known.day_ahead(lead)[:-lead]
            target = np.clip(spread / known.level[:-lead], *SPREAD_RANGE)
            regressions.append(Ridge().fit(known.features(lead)[:-lead], target))
        return cls(tuple(regressions), published_by)

    def predict(self, prices: MarketPrices) -> Floats:
        """(hours, 26) in $/MWh: row h is hour h's own price, then the forecasts made in hour h."""
        known = _Knowledge(prices, self.published_by)
        ahead = [
            known.day_ahead(lead) + known.level * regression.predict(known.features(lead))
            for lead, regression in enumerate(self.regressions, start=1)
        ]
        return np.column_stack([prices.real_time, *ahead])


class _Knowledge:
    """What is known in each hour: real-time prices so far, and the published day-ahead ones."""

    def __init__(self, prices: MarketPrices, published_by: int) -> None:
        self.prices, self.clock = prices, prices.clock
        self.now = np.arange(len(prices))
        # Spreads are measured against the last day's price level, so that years can differ in it.
        recent = pd.Series(np.abs(prices.day_ahead)).rolling(24, min_periods=1).mean()
        self.level = np.maximum(recent.to_numpy(), 5.0)
        relative = (prices.real_time - prices.day_ahead) / self.level
        spread = pd.Series(0.2 * np.arcsinh(relative / 0.2))
        means = [spread.rolling(hours, min_periods=1).mean() for hours in (6, 24)]
        self.recent_spreads = np.column_stack([spread, spread.shift(fill_value=0.0), *means])
        self.usual_spread = (
            spread.groupby(prices.clock).transform(lambda hour: hour.ewm(halflife=10).mean())
        ).to_numpy()
        today = prices.start.tz_localize(None).normalize()
        last_day = today + pd.to_timedelta((prices.clock >= published_by).astype(int), unit="D")
        self.last_published = today.searchsorted(last_day, side="right") - 1

    def day_ahead(self, lead: int) -> Floats:
        return self.prices.day_ahead[self._latest(lead, self.last_published)]

    def features(self, lead: int) -> Floats:
        around = [self.day_ahead(step) / self.level for step in (0, lead - 1, lead, lead + 1)]
        usual = self.usual_spread[self._latest(lead, self.now)]
        target_hour = np.eye(24)[(self.clock + lead) % 24]
        return np.column_stack([self.recent_spreads, usual, *around, target_hour])

    def _latest(self, lead: int, last_known: Ints) -> Ints:
        """The hour `lead` ahead, or the same hour on the latest day for which it is known."""
        target = self.now + lead
        days_back = np.ceil(np.maximum(target - last_known, 0) / 24).astype(int)
        return np.maximum(target - 24 * days_back, 0)
