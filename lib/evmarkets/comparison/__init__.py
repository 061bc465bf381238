"""Each paper's mechanism on the retailer's days, so that all face one fleet and one market."""

from evmarkets.comparison.accounts import Response, accounts
from evmarkets.comparison.markets import (
    call_option,
    day_ahead_bidding,
    day_ahead_charging,
    neutral_price,
    steered,
)
from evmarkets.comparison.policies import limited_foresight, limited_replanning
from evmarkets.comparison.setting import Day
from evmarkets.comparison.tariffs import learned_tariffs, peak_pricing, time_of_use

__all__ = [
    "Day",
    "Response",
    "accounts",
    "call_option",
    "day_ahead_bidding",
    "day_ahead_charging",
    "learned_tariffs",
    "limited_foresight",
    "limited_replanning",
    "neutral_price",
    "peak_pricing",
    "steered",
    "time_of_use",
]
