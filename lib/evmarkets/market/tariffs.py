"""Retail tariffs, each a price for every slot."""

import numpy as np
from numpy.typing import ArrayLike

from evmarkets.arrays import Floats, floats, require


def flat_tariff(price: float, slots: int = 24) -> Floats:
    return floats("price", price, (slots,))


def time_of_use(price: float, peak_price: float, peak_slots: ArrayLike, slots: int = 24) -> Floats:
    """`peak_price` in `peak_slots`, which count from 0, and `price` in the others."""
    require(np.isin(peak_slots, np.arange(slots)), f"peak slots must be from 0 to {slots - 1}")
    peak = np.isin(np.arange(slots), peak_slots)
    return np.where(peak, flat_tariff(peak_price, slots), flat_tariff(price, slots))


def critical_peak(price: float, peak_price: float, real_time: ArrayLike, trigger: float) -> Floats:
    """`peak_price` in the slots whose real-time price exceeds `trigger`."""
    market = floats("real_time", real_time)
    return time_of_use(price, peak_price, np.flatnonzero(market > trigger), len(market))
