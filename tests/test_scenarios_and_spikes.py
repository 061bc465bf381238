import itertools

import numpy as np
import pandas as pd
import pytest
from ScenarioReducer import Fast_forward
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from evmarkets.errors import InputError
from evmarkets.market import (
    MarketPrices,
    Spikes,
    critical_peak,
    flat_tariff,
    reduce_scenarios,
    time_of_use,
)


def sample(seed, size=9):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(size, 4)), rng.dirichlet(np.ones(size))


def distance(points, weights, kept):
    return weights @ cdist(points, points[list(kept)]).min(axis=1)


@pytest.mark.parametrize("seed", range(8))
def test_each_greedy_step_is_the_best_by_brute_force(seed):
    points, weights = sample(seed)
    forward, backward = set(), set(range(9))
    for count in range(1, 10):
        options = [forward | {new} for new in set(range(9)) - forward]
        forward = min(options, key=lambda kept: distance(points, weights, kept))
        assert set(reduce_scenarios(points, count, weights).indices) == forward
    for count in range(8, 0, -1):
        options = [backward - {old} for old in backward]
        backward = min(options, key=lambda kept: distance(points, weights, kept))
        assert set(reduce_scenarios(points, count, weights, method="backward").indices) == backward


@pytest.mark.parametrize("method", ["forward", "backward"])
def test_the_distance_is_the_cost_of_optimal_transport(method):
    points, weights = sample(0)
    kept = reduce_scenarios(points, 3, weights, method=method)
    margins = np.vstack([np.kron(np.eye(9), np.ones(3)), np.kron(np.ones(9), np.eye(3))])
    costs = cdist(points, points[kept.indices]).ravel()
    transport = linprog(costs, A_eq=margins, b_eq=np.r_[weights, kept.probabilities])
    assert kept.distance == pytest.approx(transport.fun)
    best = min(distance(points, weights, trio) for trio in itertools.combinations(range(9), 3))
    assert best <= kept.distance + 1e-12


@pytest.mark.parametrize("norm", [1, 2, np.inf])
def test_fast_forward_agrees_with_scenario_reducer(norm):
    points, weights = sample(1, 60)
    theirs, chances = Fast_forward(points.T.copy(), weights).reduce(float(norm), 2)
    ours = reduce_scenarios(points, 2, weights, norm=norm)
    assert points[ours.indices] == pytest.approx(theirs.T)
    assert ours.probabilities == pytest.approx(chances)
    theirs, chances = Fast_forward(points.T.copy(), weights).reduce(float(norm), 8)
    ours = reduce_scenarios(points, 8, weights, norm=norm)
    assert points[ours.indices] == pytest.approx(theirs.T)
    assert ours.probabilities == pytest.approx(chances)


@pytest.mark.parametrize("method", ["forward", "backward"])
def test_twins_are_kept_apart(method):
    kept = reduce_scenarios(np.ones((4, 2, 3)), 3, method=method)
    assert len(set(kept.indices)) == 3
    assert (sorted(kept.probabilities), kept.distance) == ([0.25, 0.25, 0.5], 0)


def test_quantiles_are_those_of_the_draws():
    spikes = Spikes([0, 0.25, 1, 0.5], floor=-200, cap=135)
    base = np.array([100, 100, 100, -50])
    draws = spikes.draw(np.tile(base, (200_000, 1)), np.random.default_rng(0))
    assert (draws.min(), draws.max()) == (-200, 135)
    for level in (0.1, 0.5, 0.9):
        below = (draws < spikes.quantile(base, level)).mean(axis=0)
        at_most = (draws <= spikes.quantile(base, level)).mean(axis=0)
        assert (below - 0.004 < level).all()
        assert (at_most + 0.004 > level).all()
    assert spikes.quantile(base, 0.9)[0] == pytest.approx(112.8155)
    assert spikes.quantile(base, 0.5)[2] == pytest.approx(125)


def test_the_fit_recovers_known_parameters():
    hours = pd.date_range("2030", periods=24 * 1500, freq="h", tz="UTC")
    truth = Spikes(np.linspace(0.05, 0.4, 24), (-0.02, 0.1), (0.6, 0.15), -1e6, 1e6)
    real_time = truth.draw(np.full((1500, 24), 40), np.random.default_rng(0))
    fitted = Spikes.fit(MarketPrices(hours, 40, real_time.ravel()))
    assert fitted.probability == pytest.approx(truth.probability, abs=0.04)
    assert fitted.normal + fitted.cauchy == pytest.approx(truth.normal + truth.cauchy, abs=0.01)


def test_tariffs():
    assert flat_tariff(5, 3).tolist() == [5, 5, 5]
    assert time_of_use(5, 9, [1, 2], 4).tolist() == [5, 9, 9, 5]
    assert critical_peak(5, 9, [6, 7, 1], trigger=6).tolist() == [5, 9, 5]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: reduce_scenarios([[1], [2]], 3), "from 1 to 2"),
        (lambda: reduce_scenarios([[1], [2]], 1, [0.5, 0.6]), "sum to 1.1"),
        (lambda: reduce_scenarios([[1], [np.nan]], 1), r"scenarios\[1, 0\]"),
        (lambda: Spikes([1.5]), "between 0 and 1"),
        (lambda: Spikes([0.1, 0.1]).quantile([1, 2, 3], 0.5), "2 hours"),
        (lambda: time_of_use(1, 2, [24]), "from 0 to 23"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("method", ["forward", "backward"])
def test_reducing_in_blocks_without_all_pairs_gives_the_same(monkeypatch, method):
    points, weights = sample(2, 60)
    whole = reduce_scenarios(points, 7, weights, method=method)
    monkeypatch.setattr("evmarkets.market.scenarios._ALL_PAIRS_UP_TO", 0)
    monkeypatch.setattr("evmarkets.market.scenarios._BLOCK", 7)
    in_blocks = reduce_scenarios(points, 7, weights, method=method)
    assert in_blocks.indices.tolist() == whole.indices.tolist()
    assert in_blocks.probabilities == pytest.approx(whole.probabilities)
