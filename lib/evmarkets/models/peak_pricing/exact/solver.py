"""Anneal, grow the tree, and hand the best tariff to the customers to check."""

from dataclasses import replace

import numpy as np

from evmarkets.arrays import totals_by
from evmarkets.models.peak_pricing.answers import Answer
from evmarkets.models.peak_pricing.exact import annealing
from evmarkets.models.peak_pricing.exact.flow import PEAK
from evmarkets.models.peak_pricing.exact.large import bound_without_tree
from evmarkets.models.peak_pricing.exact.repricing import Incumbent, loss_at, no_incumbent, offer
from evmarkets.models.peak_pricing.exact.tables import TINY, Tables, Units, tables_of
from evmarkets.models.peak_pricing.exact.tree import Tree, target_of
from evmarkets.models.peak_pricing.instance import Instance

FIRST_NODES = 150  # most narrow instances are proven within these, and need no annealing
USUAL_SIZE = 64  # slots and appliances together; a node of a larger instance counts for more
MOST_APPLIANCES, MOST_VARIABLES = 150, 500  # beyond which a tree is too slow to help


def solve(instance: Instance, node_limit: int) -> Answer:
    units = Units.of(instance)
    tables, unit = tables_of(instance, units), units.money * units.energy
    best = no_incumbent(tables)
    offer(tables, best)
    size = len(tables.slots) + len(tables.appliances)
    if len(tables.appliances) > MOST_APPLIANCES or size > MOST_VARIABLES:
        annealing.anneal(tables, best, effort=max(1.0, node_limit / 1000))
        bound = bound_without_tree(tables, target_of(best, unit))
        progress = [(0, best.loss[0], bound)]
    else:
        share = min(1.0, (USUAL_SIZE / size) ** 2)
        progress = _branch_and_bound(Tree(tables, best, unit), share, node_limit)
    steps = np.array(progress) * [1, -1 / unit, -1 / unit]
    answer = _certified(instance, tables, units, best)
    return replace(answer.with_bound(steps[-1, 2]), progress=steps)


def _branch_and_bound(tree: Tree, share: float, node_limit: int) -> list[tuple[int, float, float]]:
    """The nodes so far, the least loss and its bound, after the root and after each dive."""
    progress = []

    def grow(nodes: int) -> None:
        limit = max(1, int(share * min(nodes, node_limit)))
        while tree.can_grow(limit):
            tree.dive(limit)
            progress.append((tree.nodes, tree.best.loss[0], tree.bound))

    grow(1)
    grow(FIRST_NODES)
    if tree.bound < tree.target:
        annealing.anneal(tree.tables, tree.best)
        progress.append((tree.nodes, tree.best.loss[0], tree.bound))
        grow(node_limit)
    return progress


def _certified(instance: Instance, tables: Tables, units: Units, best: Incumbent) -> Answer:
    """What spills from a slot with no discount goes to the competitor, evenly from its arcs."""
    loss_at(tables, best.discount, best.flow, best.trial)
    slots, slot, bought = tables.slots, tables.arcs["slot"], best.flow.amount
    load = totals_by(slot, bought, len(slots))
    spilled = np.maximum(load + slots["other_load"] - best.flow.totals[PEAK], 0)
    spilled *= slots["has_rival"] & (best.discount <= TINY) & (spilled > TINY)
    rival = bought * np.minimum(spilled / np.maximum(load, TINY), 1)[slot]
    price = np.maximum(instance.ceiling - best.discount / units.money, 0)
    return Answer.certified(instance, price, (bought - rival) / units.energy, rival / units.energy)
