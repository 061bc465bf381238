"""The default search against the printed MIP on SCIP, which gets five times as long."""

from collections.abc import Iterator

import numpy as np

from benchmarks.timing import Comparison, best_of
from evmarkets.models import peak_pricing as peak
from evmarkets.solving import parallel_map

INSTANCES = 10


def race(number: int) -> tuple[float, float, bool]:
    """Both times, and whether the search's tariff is at least as good."""
    instance = peak.random_instance(
        np.random.default_rng([1, number]),
        1000 - 200 * (number % 5),
        slack=(0.2, 1.0)[number % 2],
        competitor=number % 4 >= 2,
    )
    ours = best_of(1, lambda: peak.search(instance, node_limit=900))
    theirs = best_of(1, lambda: peak.printed_mip(instance, "SCIP", time_limit=5 * ours.seconds))
    found = theirs.value.objective if theirs.value else -np.inf
    slack = 1e-5 * abs(ours.value.objective)
    assert found <= ours.value.bound + slack, "the search's bound must hold"
    return theirs.seconds, ours.seconds, ours.value.objective >= found - slack


def run() -> Iterator[Comparison]:
    theirs, ours, matched = np.mean(parallel_map(race, range(INSTANCES), jobs=2), axis=0)
    work = f"`bilevel`: a tariff for 10 customers, mean of {INSTANCES}"
    yield Comparison(work, "the printed MIP on SCIP, given 5× as long", theirs, ours, 0.9, matched)
