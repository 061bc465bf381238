"""One evaluation of a tariff's worst case: the fast bracket against Algorithm 1 on SCIP."""

from collections.abc import Iterator

import numpy as np

from benchmarks.timing import Comparison, best_of
from evmarkets.models import data_driven as dd

TARIFFS, WEIGHT = 3, 192.0


def run() -> Iterator[Comparison]:
    rng = np.random.default_rng(0)
    home = 1.5 + 0.7 * np.cos((np.arange(96) - 24) * np.pi / 48)
    aggregators = [
        dd.draw_aggregator(n * home, n, (7, 2), (19.75, 1.5), rng) for n in (300, 400, 500)
    ]
    aggregators.append(dd.draw_aggregator(0 * home, 500, (9, 1.5), (17, 0.5), rng, start=48))
    sets = [each.observe(50, rng).plausible() for each in aggregators]
    tariffs = rng.uniform(0.01, 1, (TARIFFS, 4, 96))
    tariffs /= tariffs.sum(axis=2, keepdims=True)

    ours = best_of(50, lambda: [dd.fast_worst_case(sets, each, WEIGHT) for each in tariffs])
    theirs = best_of(1, lambda: [dd.algorithm_1(sets, each, WEIGHT) for each in tariffs])
    for bracket, value in zip(ours.value, theirs.value, strict=True):
        assert value <= bracket.upper + 0.01
        np.testing.assert_allclose([bracket.lower, bracket.upper], value, rtol=5e-3)
    yield Comparison(
        "`data_driven`: one tariff's worst case",
        "Algorithm 1 on SCIP",
        theirs.seconds / TARIFFS,
        ours.seconds / TARIFFS,
        1000,
    )
