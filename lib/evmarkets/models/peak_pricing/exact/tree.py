"""The tree: take the open node with the lowest bound, and dive from it until a node is empty."""

import heapq
import itertools
from functools import partial
from typing import NamedTuple

import numpy as np

from evmarkets.arrays import Floats
from evmarkets.models.peak_pricing.exact import branching
from evmarkets.models.peak_pricing.exact.bound import empty_relaxation, evaluate
from evmarkets.models.peak_pricing.exact.ladder import reweigh
from evmarkets.models.peak_pricing.exact.node import (
    BOUND,
    copy_node,
    keep_within,
    ranges_of,
    root_node,
    take_side,
)
from evmarkets.models.peak_pricing.exact.repricing import Incumbent, offer, reprice
from evmarkets.models.peak_pricing.exact.tables import Tables

MEMORY_LIMIT = 200e6  # bytes, for the open nodes; the tree stops growing there
CLOSE_ENOUGH = 2e-6  # of the loss; a fifth of the gap at which an answer counts as proven
LEARNING_RATE, IDLE_WEIGHT = 0.3, 0.05  # of the ladder's weights
WEAK_SCORE = 0.05  # of a split; about that of two sides that each close a fifth of the gap

Side = tuple[int, int, float, int]  # the arguments of `take_side`


class OpenNode(NamedTuple):
    """Enough to build a node again from the root."""

    bound: float
    order: int
    ranges: Floats
    totals: Floats
    sides: tuple[Side, ...]  # those that the ranges do not imply


def target_of(best: Incumbent, unit: float) -> float:
    """Only a loss below this is worth looking for. `unit` is one of the instance's own money."""
    return best.loss[0] - CLOSE_ENOUGH * max(unit, abs(best.loss[0]))


class Tree:
    def __init__(self, tables: Tables, best: Incumbent, unit: float) -> None:
        self.tables, self.best, self.unit = tables, best, unit
        self.root, self.node = root_node(tables), root_node(tables)
        self.relaxed, self.splits = empty_relaxation(tables), branching.no_splits(tables)
        self.order, self.nodes = itertools.count(), 0
        self.open: list[OpenNode] = []
        self.unsettled = np.inf  # the bound of any node that rounding left neither split nor empty
        self._set_aside(-np.inf, ())
        self.most_open = MEMORY_LIMIT / (self.open[0].ranges.nbytes + 1000)

    @property
    def target(self) -> float:
        return target_of(self.best, self.unit)

    @property
    def bound(self) -> float:
        return min(self.target, self.unsettled, self.open[0].bound if self.open else np.inf)

    def can_grow(self, node_limit: int) -> bool:
        promising = bool(self.open) and self.open[0].bound < self.target
        return promising and self.nodes < node_limit and len(self.open) < self.most_open

    def dive(self, node_limit: int) -> None:
        """Follow the side with the lower bound, and set the other aside."""
        tables, node = self.tables, self.node
        bound, _, ranges, totals, sides = heapq.heappop(self.open)
        copy_node(node, self.root)
        node.totals[:] = totals
        alive = keep_within(tables, node, ranges)
        alive = alive and all(take_side(tables, node, *side) for side in sides)
        while alive:
            if self.nodes >= node_limit:
                self._set_aside(bound, sides)
                return
            self.nodes += 1
            counts = self._visit()
            bound = max(bound, node.totals[BOUND])
            if counts is None:
                return
            if not any(counts):
                self.unsettled = min(self.unsettled, bound)
                return
            above, below, least, _, _, bounds = self.splits.candidates[self._split(*counts)].item()
            lower = int(bounds[1] < bounds[0])
            if bounds[1 - lower] < np.inf:
                other = above, below, least, 1 - lower
                self._set_aside(max(bound, bounds[1 - lower]), (*sides, other))
            sides = (*self._on_arcs(sides), (above, below, least, lower))
            alive = bounds[lower] < np.inf and take_side(tables, node, *sides[-1])

    def _visit(self) -> tuple[int, int] | None:
        """Bound the node, and try its tariffs. Returns its counts of splits, or None if empty."""
        tables, node, best, amount = self.tables, self.node, self.best, self.relaxed.flow.amount
        if not evaluate(tables, node, self.relaxed, self.target):
            return None
        self._try_tariffs()
        for _ in range(3):
            reweigh(tables, amount, LEARNING_RATE, IDLE_WEIGHT)
            if not evaluate(tables, node, self.relaxed, self.target):
                return None
            if any(counts := branching.propose(tables, node, amount, self.splits)):
                return counts
            best.candidate[:] = tables.slots["least"]  # the flow is a response to this tariff
            offer(tables, best)
            known, node.totals[BOUND] = node.totals[BOUND], -np.inf  # so that the next is exact
        node.totals[BOUND] = known
        return 0, 0

    def _split(self, on_prices: int, count: int) -> int:
        """Splits on arcs are tried only if none on a price does much."""
        trial = partial(branching.choose, self.tables, self.node, self.relaxed, self.splits)
        place, score = trial((0, on_prices), self.target)
        if score < WEAK_SCORE:
            other, other_score = trial((on_prices, count), self.target)
            place = other if other_score > score else place
        return place

    def _try_tariffs(self) -> None:
        """The one that brings about the node's flow, if any does, and the node's least point."""
        if reprice(self.tables, self.relaxed.flow.amount, self.best.candidate):
            offer(self.tables, self.best)
        self.best.candidate[:] = self.tables.slots["least"]
        offer(self.tables, self.best)

    def _set_aside(self, bound: float, sides: tuple[Side, ...]) -> None:
        ranges, totals = ranges_of(self.tables, self.node), self.node.totals.copy()
        heapq.heappush(self.open, OpenNode(bound, next(self.order), ranges, totals, sides))

    def _on_arcs(self, sides: tuple[Side, ...]) -> list[Side]:
        return [side for side in sides if side[1] != len(self.tables.slots)]
