"""Wholesale markets: prices, spikes, scenarios, networks and tariffs."""

from evmarkets.market.dispatch import Dispatch, dispatch
from evmarkets.market.forecast import PriceForecast
from evmarkets.market.multinormal import Multinormal
from evmarkets.market.network import DcLines, Generators, Lines, Network
from evmarkets.market.prices import MarketPrices
from evmarkets.market.scenarios import Reduction, reduce_scenarios
from evmarkets.market.spikes import Spikes
from evmarkets.market.tariffs import critical_peak, flat_tariff, time_of_use

__all__ = [
    "DcLines",
    "Dispatch",
    "Generators",
    "Lines",
    "MarketPrices",
    "Multinormal",
    "Network",
    "PriceForecast",
    "Reduction",
    "Spikes",
    "critical_peak",
    "dispatch",
    "flat_tariff",
    "reduce_scenarios",
    "time_of_use",
]
