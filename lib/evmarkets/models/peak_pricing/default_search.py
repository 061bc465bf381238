"""The default search: the heuristics in turn, and the strong MIP for a bound."""

import contextlib

from evmarkets.errors import InfeasibleError, SolveError
from evmarkets.models.peak_pricing import heuristics
from evmarkets.models.peak_pricing.answers import Answer, base_case
from evmarkets.models.peak_pricing.heuristics import best_of
from evmarkets.models.peak_pricing.instance import Instance
from evmarkets.models.peak_pricing.mip import StrongModel, strong_mip
from evmarkets.solving import Status


def search(instance: Instance, *, node_limit: int = 5000, stitch_rounds: int = 1) -> Answer:
    """The default: always a certified tariff, with a valid bound.

    The best of the three quick heuristics is improved by a scan of nearby peaks, and up to 600
    choices by divide-and-stitch. Then the strong MIP looks for anything better, for `node_limit`
    nodes, or a thousandth as many beyond 160 choices. With none, its relaxation gives the bound.
    Up to 300 choices, and unless `node_limit` is 0, an answer that is still unproven is polished.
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
        start, rounds = heuristics.scan_peaks(instance, best), stitch_rounds * (size <= 600)
        best = heuristics.divide_and_stitch(instance, start, rounds=rounds)

    nodes = node_limit if size <= 160 else node_limit // 1000
    best = _challenged(instance, best.with_bound(bound), nodes)
    if best.status is Status.PROVEN or size > 300 or node_limit == 0:
        return best
    polished = heuristics.polish(instance, best, node_limit=min(node_limit, 30))
    if polished.objective <= best.objective + 1e-6:
        return best
    return _challenged(instance, polished.with_bound(best.bound), nodes)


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
