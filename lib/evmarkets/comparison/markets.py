"""Mechanisms that follow the wholesale prices. Only a policy of foresight sees one in advance."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats
from evmarkets.comparison.accounts import Mechanism, Response, charging_only, saved, without_v2g
from evmarkets.flex import cheapest_schedule
from evmarkets.market import MarketPrices
from evmarkets.models import option_contract, two_layer
from evmarkets.models.retailer import Day, Losses, day_ahead_plan
from evmarkets.models.retailer.ledger import LOSSLESS, within_bounds


def steered(policy: Callable[[Day], Floats], *, v2g: bool = True) -> Mechanism:
    """A policy of `models.retailer`. Drivers keep their flat rate, and the utility the saving."""

    def respond(day: Day) -> Response:
        if not v2g:
            day = replace(day, fleet=without_v2g(day.fleet))
        return Response.of(within_bounds(day, policy(day), "the policy's schedule")[0])

    return respond


def day_ahead_charging(day: Day) -> Response:
    """An aggregator that pays real-time prices plans on the day-ahead ones, without V2G."""
    plans = cheapest_schedule(charging_only(day), day.prices.day_ahead)
    return Response.of(plans, aggregator_gain=saved(day, day.prices.real_time, plans.sum(axis=0)))


def day_ahead_bidding(day: Day, losses: Losses = LOSSLESS) -> Response:
    """The slides' bidder, when it cannot move the price: it buys and sells at day-ahead prices."""
    plans = day_ahead_plan(day, losses)
    return Response.of(plans, aggregator_gain=saved(day, day.prices.day_ahead, plans.sum(axis=0)))


def neutral_price(history: MarketPrices) -> Mechanism:
    """`two_layer` with true KKT conditions, and each vehicle a lot of its own.

    Homes and aggregator pay the hourly price. Their gain is against uncontrolled charging at the
    prices that would then break even, so the utility has none.
    """
    low, high = spread_range(history)

    def respond(day: Day) -> Response:
        cars, clock = charging_only(day), day.prices.clock
        ones = np.ones(len(day.fleet))
        lots = two_layer.Lots(
            ones, 0 * ones, cars.power_max, 0 * cars.power_max, cars.energy_min, cars.energy_max
        )
        ahead = day.prices.day_ahead + 1e-7 * np.arange(1, len(clock) + 1)  # ties charge early
        bounds = ahead + low[clock], ahead + high[clock]
        node = two_layer.Node(
            day.purchase, ahead, day.prices.real_time, *bounds, day.household, lots
        )
        before, after = two_layer.settle(node, day.uncontrolled.sum(axis=0)), two_layer.roll(node)
        return Response(
            after.ev.to_numpy(),
            drivers_gain=(before.price - after.price) @ day.household / 1e3,
            aggregator_gain=(before.price @ before.ev - after.price @ after.ev) / 1e3,
        )

    return respond


def spread_range(history: MarketPrices) -> Floats:
    """(2, 24) by clock hour: the 10% and 90% quantiles of the real-time less day-ahead price."""
    spread = pd.Series(history.real_time - history.day_ahead).groupby(history.clock)
    return np.array([spread.quantile(level) for level in (0.1, 0.9)])


def call_option(
    history: MarketPrices, quantity: float, window: tuple[int, int], losses: Losses = LOSSLESS
) -> Mechanism:
    """`day_ahead_charging`, and a plain call on `quantity` kWh in the clock hours of `window`.

    The utility exercises without hindsight, at a strike that covers the `losses` and a refill at
    the history's mean price. The option value leaves each party half of what the call adds, as
    Proposition 1 does at α = 0.5.
    """
    slots = window[0] - 12, window[1] - 12
    strike = (history.real_time.mean() / losses.efficiency + losses.wear_cost) / losses.efficiency
    contract = option_contract.Contract(slots, quantity, strike)
    from_noon = np.roll(history.days("real_time"), -12, axis=1)
    rule = option_contract.ExerciseRule.fit(contract, from_noon)

    def respond(day: Day) -> Response:
        plans = cheapest_schedule(charging_only(day), day.prices.day_ahead)
        alone = saved(day, day.prices.real_time, plans.sum(axis=0))
        for slot in np.flatnonzero(rule.exercise(day.prices.real_time[None])):
            plans = _delivering(day, plans, int(slot), quantity)
        added = saved(day, day.prices.real_time, plans.sum(axis=0)) - alone
        return Response.of(plans, aggregator_gain=alone + added / 2)

    return respond


def _delivering(day: Day, plans: Floats, slot: int, quantity: float) -> Floats:
    """Every vehicle goes the same share of the way to the most that it can give in `slot`."""
    hours, whole = np.arange(plans.shape[1]), day.envelope
    least = np.where(hours < slot, plans, whole.power_min * (hours == slot))
    rest = replace(whole, power_min=least, power_max=np.where(hours < slot, plans, whole.power_max))
    ahead = day.prices.day_ahead
    step = cheapest_schedule(rest, np.where(hours == slot, ahead.max() + 1, ahead)) - plans
    needed, possible = plans[:, slot].sum() + quantity, -step[:, slot].sum()
    return plans + step * (needed / possible if possible > needed else 1)
