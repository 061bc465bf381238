"""Stays that share a limit: the linear program, solved as the network flow that it is.

The program takes at most `room` on each entry, `need` for each stay and `limit` in each interval.
It delivers the most energy, and of such plans the cheapest. A kWh costs only its interval's price,
so it is optimal to fill the intervals from the cheapest up, each as far as a maximum flow can
without emptying an earlier one. Shortest augmenting paths (Ahuja and Orlin, 1991) find those flows.
"""

from typing import Any

import numpy as np

from evmarkets.arrays import Floats, Ints
from evmarkets.compiled import compiled

NOTHING = 1e-11  # kWh
DEAD = 2**62  # the height of a node that can never again reach a stay that needs energy

# Each node's arcs as arcs[first[node] : first[node + 1]], and each arc's head and spare capacity.
Graph = tuple[Ints, Ints, Ints, Floats]


def share_limit(
    stay: Ints, interval: Ints, room: Floats, need: Floats, limit: Floats, price: Floats
) -> Floats:
    """The kWh of each entry: a `stay` in an `interval`. Among equal prices it charges early."""
    # Nodes are the intervals, then the stays. Arc 2e adds to entry e, and arc 2e + 1 takes from it.
    ends = np.c_[interval, len(price) + stay]
    tails, spare = ends.ravel(), np.c_[room, 0 * room].ravel()
    first = np.r_[0, np.bincount(tails, minlength=len(price) + len(need)).cumsum()]
    graph = first, np.argsort(tails, kind="stable"), ends[:, ::-1].ravel(), spare
    _fill(graph, np.r_[0 * limit, need], np.array(limit), np.argsort(price, kind="stable"))
    return np.minimum(spare[1::2], room)


@compiled
def _fill(graph: Graph, needs: Floats, limit: Floats, order: Ints) -> None:
    """Walk downhill from each interval. A node with no way down is raised, and the walk backs up.

    A node's height is at most its distance from a stay in need. That distance never falls, so
    heights and each node's place in its arcs carry over from one interval to the next.
    """
    first, arcs, heads, spare = graph
    nodes = len(needs)
    height, next_arc = np.zeros(nodes, dtype=np.int64), first[:-1].copy()
    path, queue = np.empty(nodes, dtype=np.int64), np.empty(nodes, dtype=np.int64)
    seen = np.zeros(nodes, dtype=np.bool_)
    for source in order:
        left, node, depth, work, next_look = limit[source], source, 0, 0, 0
        while left > NOTHING and height[source] < DEAD:
            if needs[node] > NOTHING:
                amount = _send(spare, path[:depth], min(left, needs[node]))
                needs[node] -= amount
                left -= amount
                node, depth = source, 0
            elif next_arc[node] < first[node + 1]:
                arc = arcs[next_arc[node]]
                if spare[arc] > NOTHING and height[heads[arc]] < height[node]:
                    path[depth] = arc
                    node, depth = heads[arc], depth + 1
                else:
                    next_arc[node] += 1
            else:
                height[node], next_arc[node] = _above_neighbours(graph, height, node), first[node]
                work += 1 + first[node + 1] - first[node]
                if depth > 0:
                    depth -= 1
                    node = heads[path[depth] ^ 1]
                if work > next_look:  # with no stay in reach, heights would rise for ever
                    _bury_if_cut_off(graph, needs, height, source, work, seen, queue)
                    next_look = 2 * work


@compiled
def _send(spare: Floats, path: Ints, amount: float) -> float:
    for arc in path:
        amount = min(amount, spare[arc])
    for arc in path:
        spare[arc] -= amount
        spare[arc ^ 1] += amount
    return amount


@compiled
def _above_neighbours(graph: Graph, height: Ints, node: int) -> int:
    first, arcs, heads, spare = graph
    lowest = DEAD - 1
    for arc in arcs[first[node] : first[node + 1]]:
        if spare[arc] > NOTHING:
            lowest = min(lowest, height[heads[arc]])
    return lowest + 1


@compiled
def _bury_if_cut_off(
    graph: Graph, needs: Floats, height: Ints, source: int, work: int, seen: Any, queue: Ints
) -> None:
    """All that `source` reaches is dead, if a search of `work` arcs ends without a need."""
    first, arcs, heads, spare = graph
    queue[0], seen[source], done, count = source, True, 0, 1
    while done < count:
        node = queue[done]
        work -= first[node + 1] - first[node]
        if work < 0 or needs[node] > NOTHING:
            break
        done += 1
        for arc in arcs[first[node] : first[node + 1]]:
            head = heads[arc]
            if spare[arc] > NOTHING and height[head] < DEAD and not seen[head]:
                queue[count], seen[head] = head, True
                count += 1
    for node in queue[:count]:
        seen[node] = False
        if done == count:
            height[node] = DEAD
