"""Wholesale markets: price series, their stand-ins and forecasts."""

from evmarkets.market.forecast import PriceForecast
from evmarkets.market.prices import MarketPrices

__all__ = ["MarketPrices", "PriceForecast"]
