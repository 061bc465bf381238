"""The cheapest schedule under a shared limit, by Dantzig and Wolfe's column generation."""

import highspy
import numpy as np

from evmarkets.arrays import Floats, floats, require, summing_matrix
from evmarkets.errors import SolveError
from evmarkets.flex import Envelope, cheapest_schedule, uncontrolled_schedule
from evmarkets.flex.schedules import checked_prices

GROUPS = 12  # of cars; more need fewer rounds, and make each slower
ROUNDS = 500
GAP = 1e-6  # of the cost of charging on arrival, at the prices' absolute values


def cheapest_within(
    envelope: Envelope, price: Floats, discharge_price: Floats, room: Floats
) -> Floats:
    """(cars, slots) kW of least cost whose sum stays within `room`, as charging on arrival must.

    A small program blends the plans that groups of cars have proposed, and puts a toll on each
    full hour. The groups answer with their cheapest plans at price plus toll. That goes on until
    the answers prove that no blend can be cheaper.
    """
    cars, slots = envelope.shape
    buy, sell = (x[0] for x in checked_prices(price, discharge_price, (1, slots)))
    room = floats("room", room, (slots,))
    plans = cheapest_schedule(envelope, buy, sell)
    if (plans.sum(axis=0) <= room).all():
        return plans
    required = uncontrolled_schedule(envelope).sum(axis=0)
    require(required <= room + 1e-6 * (1 + np.abs(room)), "charging on arrival must fit the room")
    groups = min(GROUPS, cars)
    # Cars that leave at like times answer a toll alike.
    group = np.argsort(np.lexsort(envelope._windows.T)) * groups // cars
    adding = summing_matrix(group, groups)
    master = _Master(np.maximum(room, required), groups)

    def answer(toll: Floats | None) -> Floats:
        if toll is None:
            return uncontrolled_schedule(envelope)
        return cheapest_schedule(envelope, buy + toll, sell + toll)

    def propose(toll: Floats | None) -> tuple[float, Floats]:
        plans = answer(toll)
        loads = adding @ plans
        costs = loads @ buy + (adding @ np.minimum(plans, 0)) @ (sell - buy)
        master.add(costs, loads)
        return costs.sum(), loads.sum(axis=0)

    tolls = [None, np.zeros(slots)]  # the plans would take far more memory
    for first in tolls:
        propose(first)
    allowed = GAP * max(1.0, np.abs(buy) @ np.abs(required))
    for _ in range(ROUNDS):
        cost, shares, toll = master.solve()
        least, load = propose(toll)
        if cost - (least + toll @ (load - master.room)) <= allowed:
            blend = zip(shares / shares.sum(axis=0), tolls, strict=True)
            return sum((x[group, None] * answer(at) for x, at in blend if x.any()), 0 * plans)
        tolls.append(toll)
    raise SolveError(f"the cheapest schedule under the limit was not proven in {ROUNDS} rounds")


class _Master:
    """A row for each slot's room, and one for each group, whose shares add up to 1."""

    def __init__(self, room: Floats, groups: int) -> None:
        self.room, self.groups, self.highs = room, groups, highspy.Highs()
        for option, value in {"output_flag": False, "simplex_strategy": 4}.items():  # 4 is primal
            self.highs.setOptionValue(option, value)
        lower, upper = (np.r_[end, np.ones(groups)] for end in (np.full(len(room), -np.inf), room))
        nothing = np.empty(0, dtype=np.int32)
        self.highs.addRows(len(lower), lower, upper, 0, nothing, nothing, np.empty(0))

    def add(self, costs: Floats, loads: Floats) -> None:
        columns = np.hstack([loads, np.eye(self.groups)])
        column, row = np.nonzero(columns)
        starts = np.searchsorted(column, np.arange(self.groups)).astype(np.int32)
        least, most = np.zeros(self.groups), np.full(self.groups, np.inf)
        entries = starts, row.astype(np.int32), columns[column, row]
        self.highs.addCols(self.groups, costs, least, most, len(row), *entries)

    def solve(self) -> tuple[float, Floats, Floats]:
        """The least cost, each proposal's share in each group, and each slot's toll."""
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise SolveError("HiGHS found no blend of plans within the limit")
        answer = self.highs.getSolution()
        shares = np.maximum(answer.col_value, 0).reshape(-1, self.groups)
        toll = np.maximum(-np.array(answer.row_dual[: len(self.room)]), 0)
        return self.highs.getObjectiveValue(), shares, toll
