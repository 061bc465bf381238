"""The bilevel problem as one MIP: as the slides print it, and strengthened."""

import contextlib
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from evmarkets.arrays import Floats
from evmarkets.errors import SolveError
from evmarkets.models.peak_pricing.answers import TIE, Answer, Schedule, best_tariff
from evmarkets.models.peak_pricing.instance import Instance
from evmarkets.solving import Complementary, SolveResult, Status, solve_complementary


def printed_mip(instance: Instance, solver: str | None = None, **limits: Any) -> Answer | None:
    """The slides' MIP. `limits` are those of `solve_complementary`; None if it finds no tariff."""
    choices, schedule = instance.choices, Schedule.of(instance)
    bought = schedule.own + schedule.rival
    price = cp.Variable(len(instance.price_cap))
    value, rent = (
        cp.Variable(len(choices.need), nonneg=True),
        cp.Variable(len(choices.room)),
    )  # v, w

    # A unit is never worth more than it costs with every price at its cap. That bounds v and w.
    at_cap = choices.cost(instance.price_cap)
    most = choices.marginal(instance.best_cost(instance.price_cap))
    excess = rent - value[choices.owner]
    pairs = [
        Complementary(choices.room - bought, rent, choices.room, most),  # ξ
        Complementary(schedule.own, choices.cost(price) + excess, choices.room, at_cap),  # ψ
    ]
    if instance.competitor_price is not None:
        rival_cost = instance.rival_cost
        pairs.append(Complementary(schedule.rival, rival_cost + excess, choices.room, rival_cost))

    # By strong duality, the customers' whole cost is linear. The leader's revenue is a part of it.
    whole_cost = choices.need @ value - choices.room @ rent
    profit = (
        whole_cost - _not_revenue(instance, schedule) - instance.peak_weight * cp.max(schedule.load)
    )
    constraints = [*schedule.constraints, price >= 0, price <= instance.price_cap]
    result = solve_complementary(
        cp.Problem(cp.Maximize(profit), constraints), pairs, solver, **limits
    )
    return _answer(instance, schedule, price, result)


def strong_mip(instance: Instance, solver: str | None = None, **limits: Any) -> Answer | None:
    """The same optimum, from a formulation with a far tighter relaxation."""
    model = StrongModel.of(instance, 0 * instance.price_cap, instance.price_cap)
    return model.answer(model.solve(solver, **limits))


@dataclass(frozen=True, eq=False)
class StrongModel:
    instance: Instance
    schedule: Schedule
    price: cp.Variable
    profit: cp.Expression
    constraints: list[cp.Constraint]
    pairs: list[Complementary]

    @classmethod
    def of(
        cls, instance: Instance, low: Floats, high: Floats, *, relaxed: bool = False
    ) -> "StrongModel":
        """For prices between `low` and `high`. With `relaxed`, its linear relaxation."""
        choices, schedule = instance.choices, Schedule.of(instance, relaxed=relaxed)
        count, bought = len(choices.room), schedule.own + schedule.rival
        price, value, rent = (
            cp.Variable(len(low)),
            cp.Variable(len(choices.need)),
            cp.Variable(count),
        )

        def flags() -> cp.Variable:
            return (
                cp.Variable(count, bounds=[0, 1]) if relaxed else cp.Variable(count, boolean=True)
            )

        # Take v as the cost of an appliance's dearest unit. It rises with every price, so the two
        # extreme tariffs bound it, and with it every multiplier.
        cheapest, dearest = instance.best_cost(low), instance.best_cost(high)
        least, most = choices.marginal(cheapest), choices.marginal(dearest)
        worth, most_rent = value[choices.owner], np.maximum(most - cheapest, 0) * ~choices.whole
        constraints = [
            *schedule.constraints,
            price >= low,
            price <= high,
            worth >= least,
            worth <= most,
        ]
        full, used = flags(), []
        pairs = [Complementary(choices.room - bought, rent, choices.room, most_rent, tight=full)]
        offers: list[Any] = [
            (schedule.own, choices.cost(price), choices.cost(low), choices.cost(high))
        ]
        if instance.competitor_price is not None:
            offers.append((schedule.rival, *[instance.rival_cost] * 3))
        for amount, cost, cost_low, cost_high in offers:
            used.append(flags())
            above = np.maximum(cost_high - least, 0)
            above = np.maximum(above, (cost_high - cheapest) * (most_rent > 0))
            pairs.append(
                Complementary(amount, cost + rent - worth, choices.room, above, tight=1 - used[-1])
            )
            constraints.append(used[-1] <= (cost_low <= most + TIE))
            if choices.whole.any():
                constraints.append((used[-1] - amount)[choices.whole] == 0)

        # An appliance needs a whole number of choices, and fills fewer than that with a rent.
        fewest = np.ceil(
            choices.need / (choices.of_appliance @ choices.room) * np.bincount(choices.owner) - 1e-9
        )
        constraints += [
            choices.of_appliance @ sum(used) >= fewest,
            choices.of_appliance @ full <= fewest - 1,
            full <= sum(used),
            full >= (dearest < least - TIE) & ~choices.whole,
            *_discount_ladders(instance, high - price, used[0], choices.cost(high) - most),
        ]
        revenue = choices.need @ value - choices.room @ rent - _not_revenue(instance, schedule)
        constraints.append(revenue <= high @ (choices.use @ schedule.own))
        profit = revenue - instance.peak_weight * cp.max(schedule.load)
        return cls(instance, schedule, price, profit, constraints, pairs)

    def solve(self, solver: str | None, at_least: float = -np.inf, **limits: Any) -> SolveResult:
        cutoff = [self.profit >= at_least] if np.isfinite(at_least) else []
        problem = cp.Problem(cp.Maximize(self.profit), self.constraints + cutoff)
        return solve_complementary(problem, self.pairs, solver, **limits)

    def answer(self, result: SolveResult) -> Answer | None:
        return _answer(self.instance, self.schedule, self.price, result)


def _discount_ladders(
    instance: Instance, discount: cp.Expression, used: cp.Variable, needed: Floats
) -> list[cp.Constraint]:
    """A choice that is too dear at the highest prices is used only at a discount of `needed`.

    In one slot these discounts form a ladder: reaching a rung means reaching all below it.
    """
    choices = instance.choices
    constraints = [choices.use.T @ discount >= cp.multiply(np.maximum(needed, 0), used)]
    rungs = np.flatnonzero((needed > TIE) & ~choices.whole)
    if rungs.size > 1:
        rungs = rungs[np.lexsort((needed[rungs], choices.slot[rungs]))]
        same_slot = np.diff(choices.slot[rungs]) == 0
        rise = needed[rungs] - np.r_[0, needed[rungs][:-1] * same_slot]
        reached = cp.Variable(rungs.size)
        constraints += [
            reached >= used[rungs],
            cp.multiply(same_slot, cp.diff(reached)) <= 0,
            discount >= choices.use[:, rungs] @ cp.multiply(rise, reached),
        ]
    return constraints


def _not_revenue(instance: Instance, schedule: Schedule) -> cp.Expression:
    """What the customers bear that the leader does not get."""
    bother = instance.choices.bother @ schedule.own
    return (
        bother
        if instance.competitor_price is None
        else bother + instance.rival_cost @ schedule.rival
    )


def _answer(
    instance: Instance, schedule: Schedule, price: cp.Variable, result: SolveResult
) -> Answer | None:
    """The tariff is found again for the schedule, since a big-M lets ties slip by its tolerance."""
    if result.status is Status.STOPPED_WITHOUT_SOLUTION:
        return None
    own, rival = schedule.values(instance)
    answer = None
    with contextlib.suppress(SolveError):
        answer = best_tariff(instance, own, rival)
    answer = answer or Answer.certified(instance, np.asarray(price.value), own, rival)
    return answer.with_bound(result.bound)
