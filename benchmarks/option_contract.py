"""Figure 1's whole sweep, against both MILPs for each sampled day and strike."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.timing import Comparison, best_of
from evmarkets.market import Multinormal
from evmarkets.models import option_contract as option
from evmarkets.readers import PublicData

DAYS, STRIKES, POWERS, TIMED_POINTS = 30, np.arange(0, 150.1, 5), (0.2, 0.5, 0.8), 10


def paper_vehicles() -> option.Vehicles:
    return option.Vehicles(
        np.full(200, 30.0), 8, 17, 7.2, 7.2, 0.5, 0.7, 0.6, 0.1, 0.9, 0.08, 0.05, 0.05
    )


def run() -> Iterator[Comparison]:
    rng = np.random.default_rng(0)
    july = PublicData().prices("pjm", 2017).days("real_time", "2017-07-15", "2017-07-30")
    prices = Multinormal.fit(july).draw(DAYS, rng)
    alike = paper_vehicles()
    yield compare("200 like vehicles", alike, prices)
    unlike = replace(
        alike, capacity=rng.uniform(25, 40, 200), soc_arrival=rng.uniform(0.4, 0.6, 200)
    )
    yield compare("200 unlike vehicles", unlike, prices)


def compare(work: str, vehicles: option.Vehicles, prices: np.ndarray) -> Comparison:
    windows = [(2, 10), (4, 13), (6, 13), (11, 20), (9, 16)]
    loads = option.Loads(
        np.full(24, 1333.0),
        [option.Shiftable(window, 4800) for window in windows],
        [option.Adjustable(window, 4800, 240, 1200) for window in windows],
    )
    contracts = [option.Contract((15, 17), 1000, strike) for strike in STRIKES]

    def sweep() -> list[tuple[option.Outcome, list[float]]]:
        outcomes = map(option.Parties(vehicles, prices, loads).outcome, contracts)
        return [(each, [each.option_value(power) for power in POWERS]) for each in outcomes]

    rng = np.random.default_rng(1)
    points = rng.integers([DAYS, len(STRIKES)], size=(TIMED_POINTS, 2))

    def milps() -> list[tuple[float, float]]:
        return [
            (
                option.schedule_loads(loads, prices[day], contracts[strike]).result.objective,
                option.schedule_fleet(vehicles, prices[day], contracts[strike]).result.objective,
            )
            for day, strike in points
        ]

    ours, theirs = best_of(2, sweep), best_of(1, milps)
    fast = [
        (ours.value[k][0].buyer_with[day], ours.value[k][0].fleet_with[day]) for day, k in points
    ]
    np.testing.assert_allclose(fast, theirs.value, atol=1e-3)
    solves = DAYS * len(STRIKES)
    return Comparison(
        f"`option_contract`: Figure 1, {work}",
        f"both MILPs on SCIP, scaled from {TIMED_POINTS} of {solves} points",
        theirs.seconds / TIMED_POINTS * solves,
        ours.seconds,
        100,
    )
