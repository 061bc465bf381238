"""The paper's curves, and the numbers and shapes that its text reads from them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize

from evmarkets.arrays import Floats
from evmarkets.models.option_contract import Contract, Outcome, Parties, QuantityError, Vehicles
from evmarkets.studies.option_contract.setting import Setting

STRIKES = np.arange(0, 160.1, 2.5)
POWERS = (0.2, 0.5, 0.8)
VALUES_PER_KWH = np.array([0, 5, 10]) / 1e3  # the option values of Figure 4


def curves(sample: Parties, contract: Contract) -> dict[str, pd.DataFrame]:
    """The panels of Figures 1 to 4, for one contract on one sample of days."""
    strikes = pd.Index(STRIKES, name="strike")
    amounts = pd.Index(contract.quantity * np.linspace(0.2, 1, 5), name="quantity")

    def at(strike: float, quantity: float = contract.quantity) -> Outcome:
        return sample.outcome(replace(contract, strike=strike, quantity=quantity))

    def by_power(measure: Callable[[Outcome, float], float]) -> pd.DataFrame:
        columns = {f"α = {a}": [measure(o, a) for o in outcomes] for a in POWERS}
        return pd.DataFrame(columns, strikes)

    outcomes, values = [at(k) for k in strikes], contract.quantity * VALUES_PER_KWH
    by_quantity = {f"K = {k}": [at(k, q).option_value(0.5) for q in amounts] for k in (20, 40, 70)}
    by_strike = {
        f"Q = {q:,.0f}": [at(k, q).option_value(0.5) for k in strikes] for q in amounts[::2]
    }
    products = {f"V = {v:g}": [o.nash_product(0.5, v) for o in outcomes] for v in values}
    return {
        "value": by_power(lambda o, a: o.option_value(a)),
        "buyer": by_power(lambda o, a: o.buyer_with.mean() + o.option_value(a)),
        "fleet": by_power(lambda o, a: o.fleet_with.mean() - o.option_value(a)),
        "by quantity": pd.DataFrame(by_quantity, amounts),
        "by strike": pd.DataFrame(by_strike, strikes),
        "profit": pd.DataFrame({"each party": [at(0, q).surplus / 2 for q in amounts]}, amounts),
        "product": pd.DataFrame(products, strikes),
    }


def gains(parties: Parties, plain: Contract, strikes: Floats, days: int) -> tuple[Floats, Floats]:
    """The buyer's and the fleet's mean gain, (samples of so many `days`, strikes from 0 up).

    A plain call's strike only picks the days and moves money, so one valuation serves them all.
    """
    free = parties.outcome(replace(plain, strike=0))
    called = parties.prices[:, plain.hours].max(axis=1)[:, None] > strikes
    paid = free.delivery.sum(axis=1)[:, None] * strikes / 1e3
    buyer = called * ((free.buyer_without - free.buyer_with)[:, None] - paid)
    fleet = called * ((free.fleet_without - free.fleet_with)[:, None] + paid)
    shape = (-1, days, len(strikes))
    return buyer.reshape(shape).mean(axis=1), fleet.reshape(shape).mean(axis=1)


def plain_facts(parties: Parties, plain: Contract, days: int) -> pd.DataFrame:
    """What the text reads from Figures 1 and 3, in a row for each sample of so many `days`."""
    buyer, fleet = gains(parties, plain, STRIKES, days)
    value = np.array([(1 - a) * buyer - a * fleet for a in POWERS])  # (43)
    turning, surplus = STRIKES[value.argmin(axis=2)], buyer + fleet
    crossing = np.where((value <= 0).any(axis=2), (value <= 0).argmax(axis=2), len(STRIKES) - 1)
    steps = [slice(max(end - 1, 0), end + 1) for end in crossing[-1]]
    highest = parties.prices[:, plain.hours].max(axis=1).reshape(-1, days)
    never = parties.outcome(replace(plain, strike=highest.max() + 1))
    # Turning points a cent apart can fall on two neighbouring strikes, so one step counts as none.
    together = np.ptp(value.argmin(axis=2), axis=0) <= 1
    facts = {
        "surplus": surplus[:, 0],
        "zero_strike": [
            np.interp(0, -v[s], STRIKES[s]) for v, s in zip(value[-1], steps, strict=True)
        ],
        "weak_buyer_later": (np.diff(crossing, axis=0) <= 0).all(axis=0),
        "turning_point": turning.mean(axis=0),
        "same_turning_point": together & (value.min(axis=2) < 0).all(axis=0),
        "returns_to_zero": never.option_value(0.5) == 0,
        "flat_until": highest.min(axis=1),
        "no_exercise_from": highest.max(axis=1),
        "costs_rise": (surplus[:, 0] >= 0.99 * surplus.max(axis=1)) & (surplus[:, 0] > 0),
        "buyer_alone": never.buyer_without.reshape(-1, days).mean(axis=1),
        "fleet_alone": never.fleet_without.reshape(-1, days).mean(axis=1),
    }
    return pd.DataFrame(facts, dtype=float)


def other_facts(sample: Parties, setting: Setting) -> dict[str, float]:
    """What the text reads from Figures 2 and 4 and says of the swing option, on one sample."""
    plain, swing = setting.plain, setting.swing

    def small_and_full(strike: float) -> list[Outcome]:
        amounts = (plain.quantity / 5, plain.quantity)
        return [sample.outcome(replace(plain, strike=strike, quantity=q)) for q in amounts]

    def slope(strike: float) -> float:
        small, full = small_and_full(strike)
        return full.option_value(0.5) - small.option_value(0.5)

    def revenue(contract: Contract) -> float:
        outcome = sample.outcome(contract)
        return contract.payment(outcome.delivery).mean() + outcome.option_value(0.5)

    small, full = small_and_full(0)
    strikes = STRIKES[STRIKES >= 30]  # lower ones need MILPs, and the value is still falling there
    swings = [sample.outcome(replace(swing, strike=k)) for k in strikes]
    turning = [strikes[np.argmin([o.option_value(a) for o in swings])] for a in POWERS]
    products = nash_products(sample, plain)
    return {
        "rises_with_quantity": slope(20) > 0,
        "falls_with_quantity": slope(70) < 0,
        "linear_profit": full.surplus / (5 * small.surplus) if small.surplus else 0,
        "swing_turning_point": float(np.mean(turning)),
        "plain_earns_more": revenue(plain) > revenue(swing),
        "same_product": _evenness(products.max(axis=1)),
        "same_product_null": _evenness(products[:, products[1].argmax()]),
    }


def nash_products(sample: Parties, plain: Contract) -> Floats:
    """(42) at α = 0.5, (option values, strikes two cents apart)."""
    buyer, fleet = gains(sample, plain, np.arange(0, 200, 0.02), len(sample.prices))
    values = plain.quantity * VALUES_PER_KWH[:, None]
    return np.sqrt(np.maximum(buyer - values, 0) * np.maximum(fleet + values, 0))


def buyer_share(outcome: Outcome, market_power: float) -> float | None:
    """Of the surplus, at the option value that a numerical search of (42) finds."""
    if not outcome.deal:
        return None
    best = optimize.minimize_scalar(
        lambda value: -outcome.nash_product(market_power, value),
        bounds=(-outcome.fleet_gain, outcome.buyer_gain),
        options={"xatol": 1e-9},
    )
    return (outcome.buyer_gain - best.x) / outcome.surplus


def largest_quantity(vehicles: Vehicles, plain: Contract) -> float:
    """The most kWh that the fleet can deliver in whichever hour of the window is called."""
    one_dear_hour = 100 + 100 * np.eye(24)[plain.hours]
    beyond_reach = replace(plain, strike=0, quantity=2 * vehicles.capacity.sum())
    try:
        Parties(vehicles, one_dear_hour).outcome(beyond_reach)
    except QuantityError as error:
        return error.largest
    raise AssertionError("the fleet delivered more than its batteries hold")


def _evenness(products: Floats) -> float:
    return products.min() / products.max() if products.max() else 0.0
