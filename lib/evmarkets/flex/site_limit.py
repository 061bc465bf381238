"""Stays that share a limit: the linear program, solved as the network flow that it is.

The program takes at most `room` on each entry, `need` for each stay and `limit` in each interval.
It delivers the most energy, and of such plans the cheapest. A kWh costs only its interval's price,
so it is optimal to fill the intervals from the cheapest up, each as far as a maximum flow can
without emptying an earlier one. Dinic's method finds each of those flows.
"""

import numpy as np

from evmarkets.arrays import Floats, Ints
from evmarkets.compiled import compiled

NOTHING = 1e-11  # kWh
UNSEEN, DEAD = -1, -2  # a dead node can never again reach a stay that needs energy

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
    nodes = len(needs)
    level, next_arc = np.full(nodes, UNSEEN), np.empty(nodes, dtype=np.int64)
    queue, path = np.empty(nodes, dtype=np.int64), np.empty(nodes, dtype=np.int64)
    for source in order:
        left = limit[source]
        while left > NOTHING and level[source] != DEAD:
            seen, found = _measure(graph, needs, source, level, next_arc, queue)
            if found:
                left = _push(graph, needs, source, left, level, next_arc, path)
            level[queue[:seen]] = UNSEEN if found else DEAD


@compiled
def _measure(
    graph: Graph, needs: Floats, source: int, level: Ints, next_arc: Ints, queue: Ints
) -> tuple[int, bool]:
    """Levels from `source`, as far as the nearest stay in need. Returns how many nodes it saw."""
    first, arcs, heads, spare = graph
    queue[0], level[source], next_arc[source] = source, 0, first[source]
    done, seen, last_level = 0, 1, len(needs)
    while done < seen and level[queue[done]] < last_level:
        node = queue[done]
        done += 1
        for arc in arcs[first[node] : first[node + 1]]:
            head = heads[arc]
            if level[head] == UNSEEN and spare[arc] > NOTHING:
                queue[seen], level[head], next_arc[head] = head, level[node] + 1, first[head]
                seen += 1
                if needs[head] > NOTHING:
                    last_level = level[head]
    return seen, last_level < len(needs)


@compiled
def _push(
    graph: Graph, needs: Floats, source: int, left: float, level: Ints, next_arc: Ints, path: Ints
) -> float:
    """Send energy down the levels until no path is open. Returns what is `left` of the limit."""
    first, arcs, heads, spare = graph
    node, depth = source, 0
    while left > NOTHING:
        if needs[node] > NOTHING:
            amount = min(left, needs[node])
            for arc in path[:depth]:
                amount = min(amount, spare[arc])
            for arc in path[:depth]:
                spare[arc] -= amount
                spare[arc ^ 1] += amount
            needs[node] -= amount
            left -= amount
            node, depth = source, 0
        elif next_arc[node] < first[node + 1]:
            arc = arcs[next_arc[node]]
            if level[heads[arc]] == depth + 1 and spare[arc] > NOTHING:
                path[depth] = arc
                node, depth = heads[arc], depth + 1
            else:
                next_arc[node] += 1
        elif depth == 0:
            break
        else:
            depth -= 1
            node = heads[path[depth] ^ 1]
            next_arc[node] += 1
    return left
