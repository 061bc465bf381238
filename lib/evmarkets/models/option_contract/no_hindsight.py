"""A plain call between parties who see each price only when its hour comes."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from evmarkets.arrays import Floats, require
from evmarkets.errors import InfeasibleError
from evmarkets.models.option_contract.bargaining import Outcome
from evmarkets.models.option_contract.contract import Contract
from evmarkets.models.option_contract.fleet import BatteryModel, Vehicles, battery_model
from evmarkets.solving import solve
from evmarkets.solving.checks import value_of


@dataclass(frozen=True, eq=False)
class ExerciseRule:
    """Longstaff and Schwartz's least-squares Monte Carlo: exercise if waiting promises less."""

    contract: Contract
    coefficients: Floats  # (slots of the window, features) of the value of waiting

    @classmethod
    def fit(cls, contract: Contract, prices: Floats) -> "ExerciseRule":
        """Work backward through the window on the sampled days, (days, slots)."""
        require(contract.slot_max is None, "an exercise rule is for a plain call")
        margin = contract.margin(prices)
        payoff, coefficients = np.zeros(len(prices)), []
        for step in reversed(range(margin.shape[1])):
            features, worthwhile = _features(prices, contract.window[0] + step), margin[:, step] > 0
            fitted = np.linalg.lstsq(features[worthwhile], payoff[worthwhile])[0]
            now = worthwhile & (margin[:, step] >= features @ fitted)
            payoff[now] = margin[now, step]
            coefficients.append(fitted)
        return cls(contract, np.array(coefficients[::-1]))

    def exercise(self, prices: Floats) -> Floats:
        """kWh taken, (days, slots)."""
        delivery, margin = np.zeros(prices.shape), self.contract.margin(prices)
        for step, fitted in enumerate(self.coefficients):
            slot = self.contract.window[0] + step
            now = (margin[:, step] > 0) & (margin[:, step] >= _features(prices, slot) @ fitted)
            delivery[now & ~delivery.any(axis=1), slot] = self.contract.quantity
        return delivery


def _features(prices: Floats, slot: int) -> Floats:
    """Of the price now and in the two hours before, damped so that no spike rules the fit."""
    seen = np.arcsinh(prices[:, np.maximum(slot - np.arange(3), 0)] / 100)
    return np.c_[np.ones(len(prices)), seen, seen[:, 0] ** 2]


@dataclass(frozen=True, eq=False)
class ReadyFleet:
    """Charging plans made before the day, which differ only once the option is exercised.

    Like vehicles act alike. The last two plans are for no exercise, and for no contract at all.
    """

    rule: ExerciseRule
    charging: Floats  # (slots of the window + 2, slots) kWh
    owners_net: Floats  # (slots of the window + 2,) $

    @classmethod
    def fit(
        cls, vehicles: Vehicles, rule: ExerciseRule, prices: Floats, solver: str | None = None
    ) -> "ReadyFleet":
        """The plans of least mean cost on the sampled days, able to deliver in any slot."""
        kinds, counts = vehicles.kinds()
        contract, slots = rule.contract, prices.shape[1]

        def plan() -> BatteryModel:
            modes = [cp.Variable((len(kinds), slots), boolean=True) for _ in range(2)]
            charging, discharging = (cp.multiply(counts[:, None], mode) for mode in modes)
            return battery_model(kinds, charging, discharging, counts)

        window, branch = range(slots)[contract.hours], _branch(rule, prices)
        *exercised, waiting, alone = plans = [plan() for _ in range(len(window) + 2)]
        constraints = [row for each in plans for row in each.constraints]
        constraints += [waiting.delivered == 0, alone.delivered == 0]
        for slot, each in zip(window, exercised, strict=True):
            constraints.append(each.delivered == contract.quantity * np.eye(slots)[slot])
            if slot > 0:
                constraints.append(each.charge[:, :slot] == waiting.charge[:, :slot])
        cost = alone.cost(prices.mean(axis=0))
        for number, each in enumerate([*exercised, waiting]):
            days = prices[branch == number] if (branch == number).any() else prices.mean(0)[None]
            cost += len(days) / len(prices) * each.cost(days.mean(axis=0))
        try:
            solve(cp.Problem(cp.Minimize(cost), constraints), solver)
        except InfeasibleError:
            message = f"the fleet cannot be ready for {contract.quantity:g} kWh in every slot"
            raise InfeasibleError(message) from None
        charging = np.array([np.asarray(each.charge.value).sum(axis=0) for each in plans])
        return cls(rule, charging, np.array([value_of(each.owners_net) for each in plans]))

    def outcome(self, prices: Floats) -> Outcome:
        """On days that neither the rule nor the plans have seen. The buyer's other costs are 0."""
        delivery, branch = self.rule.exercise(prices), _branch(self.rule, prices)
        costs = prices @ self.charging.T / 1e3 - self.owners_net
        paid, days = self.rule.contract.payment(delivery), np.arange(len(prices))
        buyer_with = paid - (delivery * prices).sum(axis=1) / 1e3
        return Outcome(0 * paid, buyer_with, costs[:, -1], costs[days, branch] - paid, delivery)


def _branch(rule: ExerciseRule, prices: Floats) -> np.ndarray:
    """For each day, the step of the window at which it is exercised, or the window's length."""
    taken = rule.exercise(prices)[:, rule.contract.hours] > 0
    return np.c_[taken, np.ones(len(prices), dtype=bool)].argmax(axis=1)
