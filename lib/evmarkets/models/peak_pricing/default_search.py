"""The default search: branch and bound on the prices, or else heuristics and the strong MIP."""

import contextlib

from evmarkets.arrays import whole
from evmarkets.errors import InfeasibleError, SolveError
from evmarkets.models.peak_pricing import heuristics
from evmarkets.models.peak_pricing.answers import Answer, base_case
from evmarkets.models.peak_pricing.exact import solver
from evmarkets.models.peak_pricing.exact.tables import is_covered
from evmarkets.models.peak_pricing.heuristics import best_of
from evmarkets.models.peak_pricing.instance import Instance
from evmarkets.models.peak_pricing.mip import StrongModel, strong_mip
from evmarkets.solving import Status
from evmarkets.solving.solve import whole_node_limit


def search(instance: Instance, *, node_limit: int = 5000, stitch_rounds: int = 1) -> Answer:
    """Always a certified tariff, with a valid bound. The limits count work, so a result repeats.

    Preemptive appliances go to a branch and bound on the prices, for up to `node_limit` nodes.
    Beyond 150 appliances that limit buys annealing instead. An instance with a block, or with
    numbers very far apart in size, takes the general path, which alone uses `stitch_rounds`.
    """
    node_limit, stitch_rounds = whole_node_limit(node_limit), whole("stitch_rounds", stitch_rounds)
    if is_covered(instance):
        return solver.solve(instance, node_limit)
    return _general_search(instance, node_limit, stitch_rounds)


def _general_search(instance: Instance, node_limit: int, stitch_rounds: int) -> Answer:
    """The best of the three quick heuristics is improved, up to 600 choices, by divide-and-stitch.

    Then the strong MIP looks for anything better, for `node_limit` nodes, or a thousandth as many
    beyond 160 choices. With none, its relaxation gives the bound.
    """
    best, size = base_case(instance), len(instance.choices.room)
    if size <= 24 and node_limit > 0:  # so small that the MIP is quicker than any heuristic
        exact = strong_mip(instance, "HIGHS", node_limit=node_limit)
        if exact is not None and exact.status is Status.PROVEN:
            return exact
    for quick in (heuristics.lower_after_peak, heuristics.search_peak, heuristics.shift_schedules):
        with contextlib.suppress(SolveError):
            best = best_of(best, quick(instance))
    relaxed = StrongModel.of(instance, 0 * instance.price_cap, instance.price_cap, relaxed=True)
    bound = relaxed.solve("HIGHS").objective
    if best.with_bound(bound).status is not Status.PROVEN:
        best = heuristics.divide_and_stitch(instance, best, rounds=stitch_rounds * (size <= 600))
    nodes = node_limit if size <= 160 else node_limit // 1000
    return _challenged(instance, best.with_bound(bound), nodes)


def _challenged(instance: Instance, best: Answer, nodes: int) -> Answer:
    """Ask the strong MIP for a better answer, or else for a tighter bound."""
    if best.status is Status.PROVEN or nodes == 0:
        return best
    model, bound = StrongModel.of(instance, 0 * instance.price_cap, instance.price_cap), best.bound
    better = best.objective + 5e-6 * max(1.0, abs(best.objective))
    try:
        result = model.solve("HIGHS", at_least=better, node_limit=nodes, lean=True)
    except InfeasibleError:
        return best.with_bound(better)
    except SolveError:
        return best
    with contextlib.suppress(SolveError):
        best = best_of(best, model.answer(result))
    return best.with_bound(min(bound, max(result.bound, better)))
