"""The terms on which the leader may schedule the appliances, within one node.

At the node's *least point* every discount is as small, and every threshold as high, as the node
allows. An arc with an excess t > 0 there is used only if its slot's discount rises by t. That rise
also goes to the *resident* load, which is in the slot already. The *ladder* charges for this.
"""

import numpy as np

from evmarkets.arrays import Floats
from evmarkets.compiled import in_place
from evmarkets.models.peak_pricing.exact.node import PEAK_LIMIT, Node
from evmarkets.models.peak_pricing.exact.tables import TINY, Tables

LOWEST_RUNG = 1e-5  # an arc with less excess is charged nothing


@in_place
def set_terms(tables: Tables, node: Node) -> float:
    """Give each arc its limits and cost, once `least` and `threshold` hold the least point.

    Returns the most that the customers bear in this node.
    """
    most_cost = _settle_residents(tables)
    for number, arc in enumerate(tables.arcs):
        arc.cost, arc.low, arc.high = arc.bother, node.low[number], node.high[number]
    for hour, slot in enumerate(tables.slots):
        rival = slot.has_rival and slot.least <= TINY
        slot.spill_price, slot.answered = slot.ceiling if rival else tables.overload_price, np.nan
        _add_ladder(tables, hour, node.totals[PEAK_LIMIT])
    return most_cost


@in_place
def _settle_residents(tables: Tables) -> float:
    """The customers' schedule at the least point, and its cost.

    They can keep that schedule at any higher discounts, so their least cost falls by at least each
    rise times the slot's resident load. Ties go to the later slot, whose discount rises more often.
    """
    for slot in tables.slots:
        slot.resident = 0.0
    total = 0.0
    for job in tables.appliances:
        needed = job.energy
        total += job.energy * job.threshold
        for number in range(job.start, job.stop):
            arc = tables.arcs[number]
            arc.excess = arc.dearest - tables.slots[arc.slot].least - job.threshold
            arc.resident = min(needed, job.power) if arc.excess < -1e-6 else 0.0
            needed -= arc.resident
        for number in range(job.stop - 1, job.start - 1, -1):
            arc = tables.arcs[number]
            if abs(arc.excess) <= 1e-6:
                arc.resident = min(needed, job.power)
                needed -= arc.resident
            tables.slots[arc.slot].resident += arc.resident
            total += arc.resident * arc.excess
    return total


@in_place
def _add_ladder(tables: Tables, hour: int, peak_limit: float) -> None:
    """The slot's arcs with t > 0 are its *rungs*, in order of t. The step up to a rung costs the
    resident load times its height. That is spread, by weight, over all that could flow in from
    this rung and the higher ones, so no schedule is charged more than it truly costs.
    """
    arcs, rungs, slot = tables.arcs, tables.places, tables.slots[hour]
    count, room = 0, peak_limit - slot.other_load
    for place in range(slot.start, slot.stop):
        number = tables.by_slot[place]
        if arcs[number].excess > LOWEST_RUNG and arcs[number].high > 0:
            rung = count
            while rung > 0 and arcs[rungs[rung - 1]].excess > arcs[number].excess:
                rungs[rung] = rungs[rung - 1]
                rung -= 1
            rungs[rung] = number
            count += 1
        else:
            room -= arcs[number].low
    most_inflow, inflow, heaviest = tables.numbers, 0.0, 0.0
    for rung in range(count - 1, -1, -1):
        arc = arcs[rungs[rung]]
        inflow, heaviest = inflow + arc.weight * arc.high, max(heaviest, arc.weight)
        most_inflow[rung] = max(min(inflow, heaviest * room), 1e-3)
    charge = height = 0.0
    for rung in range(count):
        arc = arcs[rungs[rung]]
        charge += slot.resident * (arc.excess - height) / most_inflow[rung]
        arc.cost, height = arc.cost + charge * arc.weight, arc.excess


@in_place
def reweigh(tables: Tables, amount: Floats, rate: float, idle_weight: float) -> None:
    """Any weights give a valid bound. It is tighter if they lie on the rungs that flows use."""
    for number, arc in enumerate(tables.arcs):
        used = amount[number] / max(arc.high, TINY) if arc.excess > LOWEST_RUNG else 0.0
        arc.weight += rate * (used + idle_weight - arc.weight)
