"""Certified answers: the response to a tariff, and the best tariff for a schedule."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from evmarkets.arrays import Floats, floats
from evmarkets.errors import InfeasibleError, SolveError
from evmarkets.models.peak_pricing.instance import Instance
from evmarkets.solving import Status, solve
from evmarkets.solving.solve import relative_gap, status_at

TIE = 1e-6
Solver = TypeVar("Solver", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False)
class Answer:
    """A tariff with a schedule that is best for every customer, as `certified` has checked."""

    price: Floats  # (slots,)
    own: Floats  # (choices,) units bought from the leader
    rival: Floats  # (choices,) units bought from the competitor
    load: Floats  # (slots,) the leader's
    objective: float  # revenue − κ × peak
    revenue: float
    payment: float  # to both suppliers
    inconvenience: float
    regret: float  # what the customers would save by scheduling alone
    bound: float = math.inf  # no tariff does better
    progress: Floats | None = None  # (steps, 3) nodes, objective and bound, from the exact search

    @classmethod
    def certified(cls, instance: Instance, price: Floats, own: Floats, rival: Floats) -> "Answer":
        choices, best = instance.choices, instance.best_cost(price)
        load, bought = choices.use @ own, own + rival
        revenue, bother = float(price @ load), float(choices.bother @ bought)
        to_rival = (
            0.0
            if instance.competitor_price is None
            else instance.competitor_price @ (choices.use @ rival)
        )
        alone = float(best @ choices.fill(best))
        regret = revenue + to_rival + bother - alone
        unmet = np.abs(choices.of_appliance @ bought - choices.need).max()
        if abs(regret) > TIE * max(1.0, alone) or max(unmet, (bought - choices.room).max()) > 1e-4:
            raise SolveError(f"not a bilevel solution: the customers' regret is {regret:g}")
        load = load + instance.other_load
        objective = revenue - instance.peak_weight * float(load.max())
        return cls(price, own, rival, load, objective, revenue, revenue + to_rival, bother, regret)

    def with_bound(self, bound: float) -> "Answer":
        return replace(self, bound=max(min(self.bound, bound), self.objective))

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def status(self) -> Status:
        return status_at(self.gap)


def base_case(instance: Instance) -> Answer:
    """Prices at the cap, and each customer with the leader unless the competitor is cheaper."""
    choices, price = instance.choices, instance.price_cap
    bought = choices.fill(instance.best_cost(price))
    own = bought * (choices.cost(price) <= instance.rival_cost)
    return Answer.certified(instance, price, own, bought - own)


@dataclass(frozen=True, eq=False)
class Schedule:
    """The followers' variables and their own constraints."""

    own: cp.Variable
    rival: Any  # zeros in a monopoly
    load: cp.Expression
    constraints: list[cp.Constraint]

    @classmethod
    def of(cls, instance: Instance, *, relaxed: bool = False) -> "Schedule":
        choices, count = instance.choices, len(instance.choices.owner)
        monopoly, blocks = instance.competitor_price is None, np.flatnonzero(choices.whole)
        own, rival = cp.Variable(count), np.zeros(count) if monopoly else cp.Variable(count)
        constraints = [
            own + rival <= choices.room,
            choices.of_appliance @ (own + rival) == choices.need,
        ]
        for bought in [own] if monopoly else [own, rival]:
            constraints.append(bought >= 0)
            if blocks.size and not relaxed:
                constraints.append(bought[blocks] == cp.Variable(blocks.size, boolean=True))
        return cls(own, rival, choices.use @ own + instance.other_load, constraints)

    def values(self, instance: Instance) -> tuple[Floats, Floats]:
        """Without the solver's noise."""
        solved = [np.asarray(getattr(each, "value", each)) for each in (self.own, self.rival)]
        own, rival = (np.where(instance.choices.whole, x.round(), x * (x > 1e-5)) for x in solved)
        return own, rival


def remembering(solver: Solver) -> Solver:
    """The heuristics often come back to a tariff or a schedule that they have already tried."""
    known: WeakKeyDictionary[Instance, dict[bytes, Any]] = WeakKeyDictionary()

    @wraps(solver)
    def answer(instance: Instance, *arrays: Floats) -> Any:
        answers, key = known.setdefault(instance, {}), np.concatenate(arrays).tobytes()
        if key not in answers:
            answers[key] = solver(instance, *arrays)
        return answers[key]

    return cast(Solver, answer)


def respond(instance: Instance, price: ArrayLike) -> Answer:
    """What the customers do at `price`. Where they are indifferent, the leader has its way."""
    choices, tariff = instance.choices, floats("price", price, instance.price_cap.shape)
    best, schedule = instance.best_cost(tariff), Schedule.of(instance)
    marginal = choices.marginal(best)
    worthwhile = np.minimum(best, marginal) + TIE
    constraints = [
        *schedule.constraints,
        schedule.own <= choices.room * (choices.cost(tariff) <= worthwhile),
        schedule.own + schedule.rival >= choices.room * (best < marginal - TIE),
    ]
    if instance.competitor_price is not None:
        constraints.append(schedule.rival <= choices.room * (instance.rival_cost <= worthwhile))
    profit = tariff @ schedule.load - instance.peak_weight * cp.max(schedule.load)
    solve(cp.Problem(cp.Maximize(profit), constraints), "HIGHS")
    return Answer.certified(instance, tariff, *schedule.values(instance))


def best_tariff(instance: Instance, own: ArrayLike, rival: ArrayLike = 0.0) -> Answer | None:
    """Inverse optimisation: the most revenue at which this schedule is the customers' own choice.

    The schedule is in units of each of `instance.choices`. None if no tariff brings it about.
    """
    choices = instance.choices
    mine, theirs = (
        floats("own", own, choices.room.shape),
        floats("rival", rival, choices.room.shape),
    )
    price, value = cp.Variable(len(instance.price_cap)), cp.Variable(len(choices.need))
    rent = cp.multiply(mine + theirs > choices.room - 1e-5, cp.Variable(len(mine), nonneg=True))
    constraints = [price >= 0, price <= instance.price_cap]
    offers = [(mine, choices.cost(price))]
    if instance.competitor_price is not None:
        offers.append((theirs, instance.rival_cost))
    for bought, cost in offers:
        excess = cost + rent - value[choices.owner]
        constraints += [excess >= 0, cp.multiply(bought > 0, excess) <= 0]
    try:  # the small term keeps an unused slot at its cap
        solve(cp.Problem(cp.Maximize((choices.use @ mine + 1e-6) @ price), constraints))
    except InfeasibleError:
        return None
    return Answer.certified(
        instance, np.clip(np.asarray(price.value), 0, instance.price_cap), mine, theirs
    )
