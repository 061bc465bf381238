"""The paper's own day at node 2, by price cells and by the true-KKT MILP on SCIP."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.timing import Comparison, best_of
from evmarkets.locations import DATA
from evmarkets.models import two_layer
from evmarkets.models.two_layer.hour import Rule
from evmarkets.report.manifest import load_assumptions


def run() -> Iterator[Comparison]:
    assumed, rng = load_assumptions("two_layer"), np.random.default_rng(0)
    lot = two_layer.Visitors(assumed["arrival"].value, assumed["departure"].value)
    identical = lot.draw(rng).pooled(100)
    yield compare("100 identical lots, neutral", identical, "neutral")
    unlike = two_layer.Lots.joined([lot.draw(rng).pooled(20) for _ in range(5)])
    yield compare("5 kinds of lot, neutral", unlike, "neutral")
    yield compare("100 identical lots, no loss", identical, "no_loss")


def compare(work: str, lots: two_layer.Lots, rule: Rule) -> Comparison:
    table = pd.read_csv(DATA / "two_layer/table1.csv")
    series = ["da_quantity", "da_price", "rt_price", "rt_low", "rt_high", "fixed_load"]
    hours: list[two_layer.Hour] = []

    def recording(hour: two_layer.Hour) -> two_layer.HourResult:
        hours.append(hour)
        return two_layer.price_by_cells(hour)

    two_layer.roll(two_layer.Node(**table[series], lots=lots), recording, rule=rule)
    ours = best_of(3, lambda: [two_layer.price_by_cells(hour).objective for hour in hours])
    theirs = best_of(2, lambda: [two_layer.price_by_milp(hour).objective for hour in hours])
    np.testing.assert_allclose(ours.value, theirs.value, rtol=1e-6)
    baseline = "the true-KKT MILP on SCIP"
    return Comparison(f"`two_layer`: a day, {work}", baseline, theirs.seconds, ours.seconds, 5)
