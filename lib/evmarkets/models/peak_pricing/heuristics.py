"""The slides' four heuristics. Every limit counts work, so runs repeat."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter

import cvxpy as cp
import numpy as np

from evmarkets.errors import SolveError
from evmarkets.models.peak_pricing import answers
from evmarkets.models.peak_pricing.answers import Answer, Schedule, base_case, remembering
from evmarkets.models.peak_pricing.instance import Instance
from evmarkets.models.peak_pricing.mip import StrongModel
from evmarkets.solving import Status, solve

respond, best_tariff = remembering(answers.respond), remembering(answers.best_tariff)


def best_of(*found: Answer | None) -> Answer:
    return max((each for each in found if each is not None), key=attrgetter("objective"))


def _repriced(instance: Instance, own: np.ndarray, rival: np.ndarray) -> Answer | None:
    """The best tariff for a schedule, and then the leader's best schedule at that tariff."""
    answer = best_tariff(instance, own, rival)
    return answer and best_of(answer, respond(instance, answer.price))


def lower_after_peak(instance: Instance) -> Answer:
    """Cut the prices that follow the peak, see what customers do, reprice; repeat while it helps.

    The slides give no step. We try cuts of 5% to 40% of the cap, for the next 2 and 6 slots.
    """
    best = respond(instance, instance.ceiling)
    while True:
        after, tried = np.arange(len(best.price)) - best.load.argmax(), []
        for share in (0.05, 0.1, 0.2, 0.4):
            for length in (2, 6):
                cut = share * instance.price_cap * ((after > 0) & (after <= length))
                response = respond(instance, np.maximum(best.price - cut, 0))
                tried.append(best_tariff(instance, response.own, response.rival))
        found = best_of(best, *tried)
        if found.objective <= best.objective + 1e-6:
            return best
        best = found


def _under_peak(instance: Instance) -> Callable[[float], Answer | None]:
    """For a given peak: schedule at least cost under it, and price that schedule."""
    choices, schedule, peak = instance.choices, Schedule.of(instance), cp.Parameter()
    cost = choices.cost(instance.ceiling) @ schedule.own
    if instance.competitor_price is not None:  # the small term sends load away only as needed
        cost += (instance.rival_cost + 1e-3) @ schedule.rival
    problem = cp.Problem(cp.Minimize(cost), [*schedule.constraints, schedule.load <= peak])

    def answer(limit: float) -> Answer | None:
        peak.value = limit
        with contextlib.suppress(SolveError):
            if solve(problem, "HIGHS", node_limit=20).status is not Status.STOPPED_WITHOUT_SOLUTION:
                return _repriced(instance, *schedule.values(instance))
        return None

    return answer


def search_peak(instance: Instance, steps: int = 6) -> Answer:
    """Bisect on the peak, toward the side whose least-cost schedule earns more."""
    under, best = _under_peak(instance), base_case(replace(instance, price_cap=instance.ceiling))
    low, high = 0.0, float(best.load.max())
    for _ in range(steps):
        middle, step = (low + high) / 2, (high - low) / 8
        lower, higher = under(middle - step), under(middle + step)
        best = best_of(best, lower, higher)
        go_lower = lower is not None and (higher is None or lower.objective > higher.objective)
        low, high = (low, middle + step) if go_lower else (middle - step, high)
    return best


def shift_schedules(instance: Instance, moves: int = 12) -> Answer:
    """Move one appliance out of the peak to its next best choice, and reprice.

    The slides give only the name. We take the best of eight moves even if it loses, since a peak
    that two slots share falls only after two moves, and return the best answer seen.
    """
    choices = instance.choices
    best = current = base_case(replace(instance, price_cap=instance.ceiling))
    for _ in range(moves):
        in_peak = choices.use[[current.load.argmax()]].toarray()[0] > 0
        spare, cost, tried = (
            choices.room - current.own - current.rival,
            choices.cost(current.price),
            [],
        )
        sources = np.flatnonzero(in_peak & (current.own > 0))
        for source in sources[np.argsort(-current.own[sources], kind="stable")[:8]]:
            open_to_it = (choices.owner == choices.owner[source]) & (spare > 1e-6)
            open_to_it &= (choices.slot > choices.slot[source]) & (~in_peak | choices.whole)
            if open_to_it.any():
                target = np.where(open_to_it, cost, np.inf).argmin()
                own, amount = current.own.copy(), min(current.own[source], spare[target])
                own[[source, target]] += -amount, amount
                tried.append(best_tariff(instance, own, current.rival))
        if not any(tried):
            break
        current = best_of(*tried)
        best = best_of(best, current, respond(instance, current.price))
    return best


def divide_and_stitch(
    instance: Instance,
    start: Answer | None = None,
    *,
    hours: int = 4,
    rounds: int = 1,
    node_limit: int = 100,
) -> Answer:
    """Solve for the prices of a few hours at a time, in overlapping stretches, the others fixed."""
    best = start or respond(instance, instance.ceiling)
    for _ in range(rounds):
        before = best.objective
        for first in _stretches(instance, hours):
            with contextlib.suppress(SolveError):  # nothing better there, or not certified
                best = best_of(best, _reoptimised(instance, best, first, first + hours, node_limit))
        if best.objective <= before + 1e-6:
            break
    return best


def _stretches(instance: Instance, hours: int) -> np.ndarray:
    """The first slot of each, such that they overlap by half."""
    last = len(instance.price_cap) - hours
    return np.unique(np.r_[np.arange(0, last, max(hours // 2, 1)), max(last, 0)])


def _reoptimised(
    instance: Instance, answer: Answer, first: int, stop: int, nodes: int
) -> Answer | None:
    inside = np.array([job.first < stop and job.last >= first for job in instance.appliances])
    if not inside.any():
        return None
    moving, hours = inside[instance.choices.owner], np.arange(len(answer.price))
    part = replace(
        instance,
        appliances=[job for job, moves in zip(instance.appliances, inside, strict=True) if moves],
        other_load=instance.other_load + instance.choices.use @ (answer.own * ~moving),
    )
    free = (first <= hours) & (hours < stop)
    model = StrongModel.of(
        part, answer.price * ~free, np.where(free, instance.price_cap, answer.price)
    )
    so_far = answer.objective - answer.price @ (instance.choices.use @ (answer.own * ~moving))
    result = model.solve("HIGHS", at_least=so_far + 1e-2, node_limit=nodes, lean=True)
    if result.status is Status.STOPPED_WITHOUT_SOLUTION:
        return None
    own, rival = answer.own.copy(), answer.rival.copy()
    own[moving], rival[moving] = model.schedule.values(part)
    return _repriced(instance, own, rival)
