"""Simulated annealing over tariffs. It proves nothing, but a good tariff keeps the tree small."""

import itertools
from typing import NamedTuple

import numpy as np

from evmarkets.arrays import Floats
from evmarkets.compiled import in_place
from evmarkets.models.peak_pricing.exact.flow import (
    PEAK,
    Flow,
    best_peak,
    copy_flow,
    copy_into,
    empty_flow,
    fill,
    lower_peak,
    slope,
    value,
)
from evmarkets.models.peak_pricing.exact.repricing import (
    Incumbent,
    kth_least,
    offer,
    reprice,
    respond,
)
from evmarkets.models.peak_pricing.exact.tables import TINY, Tables

STEPS_TO_NO_PEAK = 80  # between the peaks from which runs start
MOST_RUNS, STAGES = 32, (8, 40)  # the least and most stages of a run
WORK, LEAST_WORK = 200_000, 48  # stages times arcs, and the stages that any instance gets
STAGE = 100  # moves at one temperature
TEMPERATURE = 0.2, 0.04  # at the start and end of a run, as shares of κ
OVERLOAD = 0.5, 1.0  # likewise; a cheap overload lets a run pass between good tariffs
NOISE = 15.0  # on the cost of the slot that an appliance is moved to
PEAK_STEP = 3.5  # about one appliance's power, in the tables' units


class State(NamedTuple):
    discount: Floats
    flow: Flow


def anneal(tables: Tables, best: Incumbent, effort: float = 1.0) -> None:
    """Each run holds its own peak for its first half, and the most promising starts go first."""
    rng, arcs = np.random.default_rng(0), len(tables.arcs)
    budget = max(int(effort * WORK / max(arcs, len(tables.slots))), LEAST_WORK)
    stages = int(np.clip(min(budget // 16, arcs // 4), *STAGES))
    runs = min(MOST_RUNS, len(tables.appliances), budget // stages)
    now, moved = (State(np.zeros(len(tables.slots)), empty_flow(tables)) for _ in range(2))
    heats = tables.peak_weight * np.geomspace(*TEMPERATURE, stages)
    prices = tables.peak_weight * np.geomspace(*OVERLOAD, stages)
    for _, peak, discount in itertools.islice(itertools.cycle(_starts(tables, best)), runs):
        now.discount[:], now.flow.totals[PEAK] = discount, peak
        for stage, (heat, price) in enumerate(zip(heats, prices, strict=True)):
            run_stage(tables, best, now, moved, rng, heat, price, 2 * stage < stages)
        best.candidate[:] = now.discount
        offer(tables, best)


def _starts(tables: Tables, best: Incumbent) -> list[tuple[float, float, Floats]]:
    """(loss, peak, discounts) for the least inconvenient schedules under a range of peaks."""
    arcs, slots, flow = tables.arcs, tables.slots, empty_flow(tables)
    arcs["cost"], arcs["low"] = arcs["bother"], 0
    arcs["high"], slots["answered"] = tables.appliances["power"][arcs["owner"]], np.nan
    slots["spill_price"] = np.where(slots["has_rival"], slots["ceiling"], tables.overload_price)
    fill(tables, flow)
    step = max(flow.totals[PEAK] - tables.least_peak, TINY) / STEPS_TO_NO_PEAK
    peaks: list[float] = []
    tariffs = [np.zeros(len(slots))]
    while not peaks or (slope(tables, flow) > 0 and peaks[-1] > tables.least_peak):
        peaks.append(max(flow.totals[PEAK] - step, tables.least_peak))
        lower_peak(tables, flow, peaks[-1])
        priced = reprice(tables, flow.amount, best.candidate)
        tariffs.append(best.candidate.copy() if priced else tariffs[-1])
    starts = []
    for peak, discount in zip(peaks, tariffs[1:], strict=True):
        best.candidate[:] = discount
        offer(tables, best)
        least_cost = tables.appliances["least_cost"].sum()
        starts.append((value(tables, best.flow) - least_cost, peak, discount))
    return sorted(starts, key=lambda start: start[0])


@in_place
def run_stage(
    tables: Tables,
    best: Incumbent,
    now: State,
    moved: State,
    rng: np.random.Generator,
    heat: float,
    overload_price: float,
    hold_peak: bool,
) -> None:
    peak = now.flow.totals[PEAK]
    loss, offered = _loss(tables, now, peak, overload_price), np.inf
    if not hold_peak:
        least_cost = respond(tables, now.discount, overload_price)
        fill(tables, now.flow)
        best_peak(tables, now.flow, moved.flow, np.inf, 0.01)
        loss, peak = value(tables, now.flow) - least_cost, now.flow.totals[PEAK]
    for _ in range(STAGE):
        copy_into(moved.discount, now.discount)
        if rng.random() < 0.5:
            _shift_appliances(tables, now, moved, rng)
        else:
            _tie_prices(tables, moved.discount, rng)
        new_peak = peak
        if not hold_peak and rng.random() < 0.3:
            new_peak = max(peak + PEAK_STEP * (rng.random() - 0.6), tables.least_peak)
        if new_peak == peak and _same(moved.discount, now.discount):
            continue
        new_loss = _loss(tables, moved, new_peak, overload_price)
        copy_into(best.candidate, moved.discount)
        if not reprice(tables, moved.flow.amount, moved.discount):
            continue
        if not _same(moved.discount, best.candidate):
            if new_peak == peak and _same(moved.discount, now.discount):
                continue
            new_loss = _loss(tables, moved, new_peak, overload_price)
        if new_loss < loss - heat * np.log(1 - rng.random()):
            copy_into(now.discount, moved.discount)
            copy_flow(now.flow, moved.flow)
            loss, peak = new_loss, new_peak
            if loss < best.loss[0] + 0.1 * tables.peak_weight and abs(loss - offered) > 1e-6:
                offered = loss
                copy_into(best.candidate, now.discount)
                offer(tables, best)


@in_place
def _loss(tables: Tables, state: State, peak: float, overload_price: float) -> float:
    least_cost = respond(tables, state.discount, overload_price)
    fill(tables, state.flow)
    lower_peak(tables, state.flow, peak)
    return value(tables, state.flow) - least_cost


@in_place
def _shift_appliances(tables: Tables, now: State, moved: State, rng: np.random.Generator) -> None:
    """Move up to three appliances out of a slot at the peak, and price that schedule."""
    arcs, amount = tables.arcs, moved.flow.amount
    copy_into(amount, now.flow.amount)
    hour = _below(rng, len(tables.slots))
    for _ in range(len(tables.slots)):
        if now.flow.load[hour] < now.flow.totals[PEAK] - 1e-6:
            hour = _below(rng, len(tables.slots))
    for _ in range(1 + _below(rng, 3)):
        left = _any_arc(tables, hour, rng)
        for _ in range(5):
            if left >= 0 and amount[left] <= TINY:
                left = _any_arc(tables, hour, rng)
        if left < 0 or amount[left] <= TINY:
            break
        job, entered, least = tables.appliances[arcs[left].owner], -1, np.inf
        for arc in range(job.start, job.stop):
            if arc != left and amount[arc] < job.power - TINY:
                cost = arcs[arc].dearest - now.discount[arcs[arc].slot] + NOISE * rng.random()
                if cost < least:
                    entered, least = arc, cost
        if entered < 0:
            break
        shifted = min(amount[left], job.power - amount[entered])
        amount[left] -= shifted
        amount[entered] += shifted
        if rng.random() < 0.5:
            hour = arcs[entered].slot
    if not reprice(tables, amount, moved.discount):
        copy_into(moved.discount, now.discount)


@in_place
def _tie_prices(tables: Tables, discount: Floats, rng: np.random.Generator) -> None:
    """Set one or two nearby discounts to zero, or to where some appliance is indifferent."""
    arcs, costs, hour = tables.arcs, tables.numbers, _below(rng, len(discount))
    for _ in range(1 + (rng.random() < 0.3)):
        chosen = _any_arc(tables, hour, rng) if 0 <= hour < len(discount) else -1
        if chosen < 0:
            return
        job, size = tables.appliances[arcs[chosen].owner], 0
        for arc in range(job.start, job.stop):
            if arc != chosen:
                costs[size] = arcs[arc].dearest - discount[arcs[arc].slot]
                size += 1
        rank, tie = job.count - _below(rng, 2), 0.0
        if 1 <= rank <= size and (discount[hour] == 0 or rng.random() > 0.15):
            tie = max(arcs[chosen].dearest - kth_least(costs, size, rank), 0.0)
        if tie <= tables.slots[hour].ceiling:
            _move_discount(tables, discount, hour, tie - discount[hour], rng.random() < 0.5)
        hour += _below(rng, 7) - 3


@in_place
def _move_discount(tables: Tables, discount: Floats, hour: int, change: float, carry: bool) -> None:
    """With `carry`, later discounts that a tie binds to this one move with it."""
    arcs, slots = tables.arcs, tables.slots
    if carry:
        respond(tables, discount, tables.overload_price)
    for later in range(hour, len(slots)):
        slots[later].marked = later == hour
    for later in range(hour, len(slots)):
        slot = slots[later]
        if not slot.marked:
            continue
        discount[later] = min(max(discount[later] + change, 0.0), slot.ceiling)
        for place in range(slot.start, slot.stop if carry else slot.start):
            tied = tables.by_slot[place]
            if arcs[tied].low < arcs[tied].high:
                for arc in range(tied + 1, tables.appliances[arcs[tied].owner].stop):
                    if arcs[arc].low < arcs[arc].high and discount[arcs[arc].slot] > 0:
                        slots[arcs[arc].slot].marked = True


@in_place
def _any_arc(tables: Tables, hour: int, rng: np.random.Generator) -> int:
    slot = tables.slots[hour]
    if slot.start == slot.stop:
        return -1
    return tables.by_slot[slot.start + _below(rng, slot.stop - slot.start)]


@in_place
def _below(rng: np.random.Generator, limit: int) -> int:
    return int(rng.random() * limit)


@in_place
def _same(one: Floats, other: Floats) -> bool:
    same = True
    for place in range(len(one)):
        same &= abs(one[place] - other[place]) <= TINY
    return same
