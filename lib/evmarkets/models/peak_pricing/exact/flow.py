"""The cheapest schedule under a peak, as a minimum-cost flow, and the best peak for it.

Each arc has a cost and two limits. A slot holds load up to the peak. What is left above the peak
*spills*, to the competitor or as an overload, at the slot's `spill_price`.
"""

from typing import Any, NamedTuple

import numpy as np

from evmarkets.arrays import Floats
from evmarkets.compiled import in_place
from evmarkets.models.peak_pricing.exact.tables import TINY, Tables

PEAK, COST = 0, 1


class Flow(NamedTuple):
    amount: Floats  # (arcs,)
    load: Floats  # (slots,) with the other load, and without what has spilled
    scarcity: Floats  # (slots,) the dual price of each slot's room
    totals: Floats  # at PEAK and COST


def empty_flow(tables: Tables) -> Flow:
    slots = len(tables.slots)
    return Flow(np.zeros(len(tables.arcs)), np.zeros(slots), np.zeros(slots), np.zeros(2))


@in_place
def copy_into(target: Any, source: Any) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@in_place
def copy_flow(target: Flow, source: Flow) -> None:
    copy_into(target.amount, source.amount)
    copy_into(target.load, source.load)
    copy_into(target.scarcity, source.scarcity)
    copy_into(target.totals, source.totals)


@in_place
def value(tables: Tables, flow: Flow) -> float:
    return flow.totals[COST] + tables.peak_weight * flow.totals[PEAK]


@in_place
def slope(tables: Tables, flow: Flow) -> float:
    """Of a tangent to `value`, which is convex in the peak."""
    rise = tables.peak_weight
    for scarcity in flow.scarcity:
        rise -= scarcity
    return rise


@in_place
def fill(tables: Tables, flow: Flow) -> bool:
    """Each appliance takes its cheapest arcs, whatever the peak. False if its limits forbid it."""
    arcs, amount, load = tables.arcs, flow.amount, flow.load
    for hour in range(len(load)):
        load[hour], flow.scarcity[hour] = tables.slots[hour].other_load, 0.0
    cost = 0.0
    for job in tables.appliances:
        needed = job.energy
        for arc in range(job.start, job.stop):
            amount[arc] = arcs[arc].low
            needed -= amount[arc]
        while needed > TINY:
            cheapest, least = -1, np.inf
            for arc in range(job.start, job.stop):
                if amount[arc] < arcs[arc].high - TINY and arcs[arc].cost < least:
                    cheapest, least = arc, arcs[arc].cost
            if cheapest < 0:
                break
            taken = min(needed, arcs[cheapest].high - amount[cheapest])
            amount[cheapest] += taken
            needed -= taken
        if abs(needed) > 100 * TINY:
            return False
    for arc in range(len(arcs)):
        load[arcs[arc].slot] += amount[arc]
        cost += amount[arc] * arcs[arc].cost
    flow.totals[PEAK], flow.totals[COST] = 0.0, cost
    for each in load:
        flow.totals[PEAK] = max(flow.totals[PEAK], each)
    return True


@in_place
def lower_peak(tables: Tables, flow: Flow, peak: float) -> None:
    """Push all load above `peak` along cheapest paths. The flow stays the cheapest there is."""
    arcs, slots, amount, load = tables.arcs, tables.slots, flow.amount, flow.load
    flow.totals[PEAK] = peak
    for source in range(len(slots) - 1, -1, -1):
        while load[source] > peak + TINY:
            end = _cheapest_path(tables, flow, source)
            spills = load[end] >= peak - TINY
            moved = load[source] - peak if spills else min(load[source] - peak, peak - load[end])
            hour = end
            while hour != source:
                left, entered = slots[hour].left, slots[hour].entered
                spare = min(amount[left] - arcs[left].low, arcs[entered].high - amount[entered])
                moved, hour = min(moved, spare), arcs[left].slot
            hour = end
            while hour != source:
                left, entered = slots[hour].left, slots[hour].entered
                amount[left] -= moved
                amount[entered] += moved
                hour = arcs[left].slot
            load[source] -= moved
            load[end] += 0.0 if spills else moved
            flow.totals[COST] += moved * flow.scarcity[source]


@in_place
def _cheapest_path(tables: Tables, flow: Flow, source: int) -> int:
    """Dijkstra's method, from a slot to one that has room or spills. Returns that slot.

    A step moves one appliance's load from the arc `left` to the arc `entered`. With each slot's
    scarcity added to its arcs, no step has a negative cost. The scarcities are then raised so that
    this stays true, and the source's becomes the cost of the whole path.
    """
    arcs, slots, jobs, seen = tables.arcs, tables.slots, tables.appliances, tables.places
    amount, scarcity, full = flow.amount, flow.scarcity, flow.totals[PEAK] - TINY
    for slot in slots:
        slot.distance = np.inf
    for job in jobs:
        job.mark = np.inf
    slots[source].distance, seen[0] = 0.0, source
    settled, count, end, shortest = 0, 1, source, np.inf  # seen[:settled] have their distance
    while settled < count:
        nearest = settled
        for place in range(settled + 1, count):
            if slots[seen[place]].distance < slots[seen[nearest]].distance:
                nearest = place
        hour = seen[nearest]
        here = slots[hour]
        if here.distance >= shortest - TINY:
            break
        seen[nearest], seen[settled] = seen[settled], hour
        settled += 1
        if here.distance + here.spill_price - scarcity[hour] < shortest:
            end, shortest = hour, here.distance + here.spill_price - scarcity[hour]
        for place in range(here.start, here.stop):
            left = tables.by_slot[place]
            if amount[left] <= arcs[left].low + TINY:
                continue
            job = jobs[arcs[left].owner]
            freed = here.distance - arcs[left].cost - scarcity[hour]
            if freed >= job.mark - TINY:
                continue
            job.mark = freed
            for entered in range(job.start, job.stop):
                arc = arcs[entered]
                if amount[entered] >= arc.high - TINY:
                    continue
                there = slots[arc.slot]
                distance = max(freed + arc.cost + scarcity[arc.slot], here.distance)
                if distance < min(there.distance, shortest):
                    if flow.load[arc.slot] < full:
                        end, shortest = arc.slot, distance
                    elif there.distance == np.inf:
                        seen[count] = arc.slot
                        count += 1
                    there.distance, there.left, there.entered = distance, left, entered
    for place in range(settled):
        scarcity[seen[place]] += max(shortest - slots[seen[place]].distance, 0.0)
    return end


@in_place
def best_peak(tables: Tables, flow: Flow, trial: Flow, guess: float, slack: float) -> float:
    """Lower the flow's peak until its value is within `slack` of the least. Returns a lower bound.

    Steps go down from `guess` until the slope turns. The least value then lies above the tangents
    on both sides, and the next trial is where they cross. Each slot's `peak_price` blends its
    scarcities on the two sides so that they add up to κ.
    """
    step = 0.03 * flow.totals[PEAK]
    low_peak, low_value, low_slope, bound = -1.0, 0.0, 0.0, -np.inf
    for _ in range(100):
        peak, here, rise = flow.totals[PEAK], value(tables, flow), slope(tables, flow)
        if low_peak < 0:
            bound = here - max(rise, 0.0) * (peak - tables.least_peak)
            tried = max(guess if guess < peak - 0.2 * step else peak - step, tables.least_peak)
            step *= 1.0 if tried == guess else 2.0
        else:
            tried = (low_value - here + rise * peak - low_slope * low_peak) / (rise - low_slope)
            bound = here - rise * (peak - tried)
        if here - bound <= slack or (low_peak >= 0 and low_value - bound <= slack):
            share = rise / (rise - low_slope) if low_peak >= 0 else 0.0
            for hour, slot in enumerate(tables.slots):
                slot.peak_price = share * slot.peak_price + (1 - share) * flow.scarcity[hour]
            if here - bound > slack:
                lower_peak(tables, flow, low_peak)
            break
        copy_flow(trial, flow)
        lower_peak(tables, trial, tried)
        if slope(tables, trial) > 0:
            copy_flow(flow, trial)
        else:
            low_peak, low_value, low_slope = tried, value(tables, trial), slope(tables, trial)
            for hour, slot in enumerate(tables.slots):
                slot.peak_price = trial.scarcity[hour]
    return bound
