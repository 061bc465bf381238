"""A bound on all tariffs, in time and memory that grow about as the number of arcs does.

It is the root's bound, with the flow replaced by prices on the slots' loads. Any prices that add up
to at most κ give a valid bound, and subgradient steps improve them and the ladder's weights.
"""

import numpy as np
from scipy.optimize import brentq

from evmarkets.arrays import Floats
from evmarkets.models.peak_pricing.exact.flow import COST, empty_flow, fill
from evmarkets.models.peak_pricing.exact.ladder import reweigh, set_terms
from evmarkets.models.peak_pricing.exact.node import root_node
from evmarkets.models.peak_pricing.exact.tables import TINY, Tables

ROUNDS = 300


def bound_without_tree(tables: Tables, target: float) -> float:
    jobs, arcs, slots, kappa = tables.appliances, tables.arcs, tables.slots, tables.peak_weight
    node, flow = root_node(tables, with_gaps=False), empty_flow(tables)
    by_cost = arcs["dearest"][np.lexsort((arcs["dearest"], arcs["owner"]))]
    slots["least"], jobs["threshold"] = 0, by_cost[jobs["start"] + jobs["count"] - 1]
    price, best = np.zeros(len(slots)), -np.inf
    for done in range(ROUNDS):
        most_cost = set_terms(tables, node)
        arcs["cost"] += price[arcs["slot"]]
        fill(tables, flow)
        above_least = slots["other_load"] - tables.least_peak
        bound = flow.totals[COST] + price @ above_least + kappa * tables.least_peak - most_cost
        best = max(best, bound)
        if best >= target:
            return target
        rate = 1 / (1 + done / 10)
        load = flow.load - tables.least_peak
        step = 0.1 * rate * kappa / max(np.abs(load).max(), TINY)
        price = _within_budget(price + step * load, slots["spill_price"], kappa)
        reweigh(tables, flow.amount, 0.3 * rate, 1e-4)
    return best


def _within_budget(wanted: Floats, most: Floats, budget: float) -> Floats:
    """The nearest prices from 0 to `most` whose sum is at most `budget`."""

    def over(cut: float) -> float:
        return np.clip(wanted - cut, 0, most).sum() - budget

    cut = brentq(over, 0, wanted.max()) + TINY if over(0) > 0 else 0
    return np.clip(wanted - cut, 0, most)
