"""The least loss that any tariff of a node can have.

The bound lets the leader schedule the appliances as it likes within the node's limits. It pays for
their inconvenience, for the ladder and for the peak, and earns the most that customers could bear.
"""

from typing import NamedTuple

import numpy as np

from evmarkets.compiled import in_place
from evmarkets.models.peak_pricing.exact.flow import (
    COST,
    PEAK,
    Flow,
    best_peak,
    empty_flow,
    fill,
    lower_peak,
    slope,
    value,
)
from evmarkets.models.peak_pricing.exact.ladder import set_terms
from evmarkets.models.peak_pricing.exact.node import (
    BEST_PEAK,
    BOUND,
    PEAK_LIMIT,
    Node,
    constrain,
    propagate,
)
from evmarkets.models.peak_pricing.exact.probing import probe
from evmarkets.models.peak_pricing.exact.repricing import EXACT
from evmarkets.models.peak_pricing.exact.tables import TINY, Tables

ROUGH = 0.02  # of the way to the target: a node that is far from it needs no exact bound
WORTH_ANOTHER_FLOW = 1.0  # by which probing must raise the least discounts, in all


class Relaxation(NamedTuple):
    flow: Flow  # the leader's schedule in the node that was last evaluated
    trial: Flow


def empty_relaxation(tables: Tables) -> Relaxation:
    return Relaxation(empty_flow(tables), empty_flow(tables))


@in_place
def evaluate(tables: Tables, node: Node, relaxed: Relaxation, target: float) -> bool:
    """Tighten a node and set its bound. False if it holds no loss below `target`."""
    zero = len(tables.slots)
    while True:
        if not propagate(tables, node):
            return False
        for hour, slot in enumerate(tables.slots):
            slot.least = node.gap[hour, zero]
        for owner, job in enumerate(tables.appliances):
            job.threshold = -node.gap[zero + 1 + owner, zero]
        most_cost = set_terms(tables, node)
        if not _limit_peak(tables, node, relaxed.flow, target + most_cost):
            return False
        if not _keep_under_peak(tables, node):
            return False
        if _is_stale(node):
            continue
        if not _flow_bound(tables, node, relaxed, target, most_cost):
            return False
        if not probe(tables, node, relaxed.flow.amount, target):
            return False
        raised = 0.0
        for hour, slot in enumerate(tables.slots):
            raised += node.gap[hour, zero] - slot.least
        if raised < WORTH_ANOTHER_FLOW:
            return True


@in_place
def _limit_peak(tables: Tables, node: Node, flow: Flow, budget: float) -> bool:
    """Newton's method for the highest peak at which the flow's value is within `budget`."""
    if not fill(tables, flow):
        return False
    peak = node.totals[PEAK_LIMIT]
    if tables.peak_weight > 0:
        peak = min(peak, (budget - flow.totals[COST]) / tables.peak_weight)
    while peak >= tables.least_peak - TINY:
        node.totals[PEAK_LIMIT] = peak
        lower_peak(tables, flow, max(min(peak, flow.totals[PEAK]), tables.least_peak))
        over, rise = value(tables, flow) - budget, slope(tables, flow)
        if over <= EXACT + 1e-12 * abs(budget):
            return True
        if rise <= 0:
            return False
        peak = flow.totals[PEAK] - max(over / rise, 2 * TINY)
    return False


@in_place
def _flow_bound(
    tables: Tables, node: Node, relaxed: Relaxation, target: float, most_cost: float
) -> bool:
    known = node.totals[BOUND]
    slack = max(ROUGH * (target - known), EXACT) if known > -np.inf else EXACT
    least = best_peak(tables, relaxed.flow, relaxed.trial, node.totals[BEST_PEAK], slack)
    node.totals[BOUND], node.totals[BEST_PEAK] = least - most_cost, relaxed.flow.totals[PEAK]
    return node.totals[BOUND] < target


@in_place
def _keep_under_peak(tables: Tables, node: Node) -> bool:
    """An arc that cannot be full under the peak's limit has t ≥ 0."""
    arcs, zero = tables.arcs, len(tables.slots)
    for hour, slot in enumerate(tables.slots):
        if slot.has_rival and slot.least <= TINY:
            continue
        room = node.totals[PEAK_LIMIT] - slot.other_load + 1e-6
        for place in range(slot.start, slot.stop):
            room -= arcs[tables.by_slot[place]].low
        for place in range(slot.start, slot.stop):
            arc = arcs[tables.by_slot[place]]
            too_much = tables.appliances[arc.owner].power - arc.low > room
            if too_much and not constrain(tables, node, zero + 1 + arc.owner, hour, -arc.dearest):
                return False
    return True


@in_place
def _is_stale(node: Node) -> bool:
    found = False
    for stale in node.stale:
        found |= stale
    return found
