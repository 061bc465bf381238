"""What Algorithm 1 is compared with. Each gives the users' power in kW, (users, slots)."""

from typing import Literal

import numpy as np

from evmarkets.arrays import Floats, floats, require
from evmarkets.flex import cheapest_schedule, replanned_schedule
from evmarkets.models.retailer.ledger import LOSSLESS, Losses
from evmarkets.models.retailer.setting import Day


def uncontrolled(day: Day) -> Floats:
    """Every vehicle charges at full power from its arrival."""
    return day.uncontrolled


def fixed_plan(day: Day, usual_price: Floats, losses: Losses = LOSSLESS) -> Floats:
    """The cheapest schedule at a price for each clock hour that is the same every day."""
    price = floats("usual_price", usual_price, (24,))[day.prices.clock]
    return cheapest_schedule(day.envelope, *losses.battery_prices(price))


def day_ahead_plan(day: Day, losses: Losses = LOSSLESS) -> Floats:
    """One plan, the cheapest at the day-ahead prices. It takes them as known from noon."""
    return cheapest_schedule(day.envelope, *losses.battery_prices(day.prices.day_ahead))


def perfect_foresight(day: Day, losses: Losses = LOSSLESS) -> Floats:
    """The cheapest schedule at the real-time prices that will come: no policy can save more."""
    return cheapest_schedule(day.envelope, *losses.battery_prices(day.prices.real_time))


def replanning(
    day: Day,
    losses: Losses = LOSSLESS,
    forecast: Literal["fitted", "hour_late", "day_ahead"] = "fitted",
) -> Floats:
    """Each hour, every user plans the rest of its stay on a forecast, and carries out one hour.

    As in the paper, an hour's price is known as the hour starts, except under "hour_late".
    "day_ahead" takes the day-ahead prices as the forecast for the later hours.
    """
    now, slot = np.indices((len(day.prices),) * 2)
    lead = np.maximum(slot - now, 0)
    expected = day._whole_forecast
    outlooks = {
        "fitted": expected[now + 1, lead],
        "hour_late": expected[now, lead + 1],
        "day_ahead": np.where(lead > 0, day.prices.day_ahead[slot], day.prices.real_time[now]),
    }
    require(forecast in outlooks, f"forecast must be one of {', '.join(outlooks)}")
    return replanned_schedule(day.envelope, *losses.battery_prices(outlooks[forecast]))
