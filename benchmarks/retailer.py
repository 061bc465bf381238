"""A year of Algorithm 1 for 1,000 users, against its reference model on a sample of the solves."""

from collections.abc import Iterator

import numpy as np

from benchmarks.timing import Comparison, best_of
from evmarkets.flex import Travel
from evmarkets.models import retailer
from evmarkets.readers import PublicData
from evmarkets.report.manifest import load_assumptions

SAMPLE = 200


def paper_customers() -> retailer.Customers:
    assumed = {name: each.value for name, each in load_assumptions("retailer").items()}
    names = ("home_arrival", "home_departure", "log_miles", "kwh_per_mile")
    return retailer.Customers(Travel(*map(assumed.__getitem__, names)), assumed["household_kw"])


def run() -> Iterator[Comparison]:
    year, customers = retailer.Year(PublicData().prices("pjm", 2017, 2018), 2018), paper_customers()
    ours = best_of(2, lambda: retailer.simulate(year, customers, {"": retailer.algorithm_1}))

    day = year.day(0, customers)
    talks = retailer.Negotiation(day)
    start, imbalance = talks.plans.copy(), talks.imbalance.copy()
    talks.alter(0, +1)
    moved = np.vstack([np.zeros(len(imbalance)), (talks.plans - start).cumsum(axis=0)])
    others = (imbalance + moved[:-1] - start)[:SAMPLE]

    def with_solver() -> list[np.ndarray]:
        return [
            retailer.alter_demand(day.fleet, user, profile, np.empty(0), +1, retailer.CORRECTED)
            for user, profile in enumerate(others)
        ]

    theirs = best_of(1, with_solver)
    signal = others + retailer.CORRECTED.unit_kwh * np.eye(len(imbalance))[0]
    np.testing.assert_allclose(
        (signal * theirs.value).sum(axis=1), (signal * talks.plans[:SAMPLE]).sum(axis=1), atol=1e-3
    )
    # One P1 a day for each user, and one P2 in each hour until it leaves.
    solves = sum((1 + year.day(n, customers).fleet.departure).sum() for n in range(len(year)))
    yield Comparison(
        "`retailer`: a year of Algorithm 1, 1,000 users",
        f"P1 and P2 on HiGHS, scaled from {SAMPLE} of {solves:,.0f} solves",
        theirs.seconds / SAMPLE * solves,
        ours.seconds,
    )
