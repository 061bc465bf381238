"""The strike that suits a given option value."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from evmarkets.arrays import floats, require, scalar
from evmarkets.models.option_contract.bargaining import Parties
from evmarkets.models.option_contract.contract import Contract

MOST_STEPS = 400


def golden_section(function: Callable[[float], float], low: float, high: float) -> float:
    """Where `function` is greatest, if it rises and then falls. On a flat stretch it is blind."""

    def at(point: float) -> float:
        value = floats(f"the function at {point:g}", function(point), finite=False)
        require(value.size == 1, "the function must return one number")
        return value.item()

    ratio, low, high = (np.sqrt(5) - 1) / 2, scalar("low", low), scalar("high", high)
    left, right = high - ratio * (high - low), low + ratio * (high - low)
    at_left, at_right = at(left), at(right)
    for _ in range(40):
        if at_left > at_right:
            high, right, at_right = right, left, at_left
            left = high - ratio * (high - low)
            at_left = at(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + ratio * (high - low)
            at_right = at(right)
    return float(left if at_left > at_right else right)


def best_strike(
    parties: Parties,
    contract: Contract,
    market_power: float,
    option_value: float,
    strikes: tuple[float, float] = (0.0, 200.0),
) -> float | None:
    """The one strike in `strikes` with the greatest Nash product, or None if there is no deal.

    The product jumps wherever the strike passes a sampled price, and is a flat 0 wherever a party
    loses. So the golden section runs on each step between two such prices, with the loser's loss
    as a slope to climb. That is exact for up to 400 steps, if there are no minimums or ramps.
    """
    require(strikes[0] < strikes[1], "strikes must be a lower and a higher bound")
    require(0 < market_power < 1, "market_power must be strictly between 0 and 1")
    jumps = np.unique(np.clip(np.r_[parties.prices[:, contract.hours].ravel(), strikes], *strikes))
    if len(jumps) > MOST_STEPS + 1:
        jumps = np.quantile(jumps, np.linspace(0, 1, MOST_STEPS + 1))

    def best_on_step(low: float, high: float) -> float:
        middle = (low + high) / 2
        outcome = parties.outcome(replace(contract, strike=middle))
        mwh, surplus = outcome.delivery.sum(axis=1).mean() / 1e3, outcome.surplus
        at_middle = outcome.buyer_gain - option_value

        def score(strike: float) -> float:
            buyer = at_middle - mwh * (strike - middle)
            if min(buyer, surplus - buyer) <= 0:
                return min(buyer, surplus - buyer)
            return buyer**market_power * (surplus - buyer) ** (1 - market_power)

        margin = 1e-6 * (high - low)  # at a jump itself, the buyer is indifferent
        return golden_section(score, low + margin, high - margin)

    def product(strike: float) -> float:
        outcome = parties.outcome(replace(contract, strike=strike))
        return outcome.nash_product(market_power, option_value)

    best = max(itertools.starmap(best_on_step, itertools.pairwise(jumps)), key=product)
    return best if product(best) > 0 else None
