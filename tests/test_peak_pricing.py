import itertools
from dataclasses import replace

import numpy as np
import pytest

from evmarkets.errors import SolveError
from evmarkets.models import peak_pricing as pp
from evmarkets.models.peak_pricing import Answer, Block, Instance, Preemptive

HEURISTICS = [pp.lower_after_peak, pp.search_peak, pp.shift_schedules, pp.divide_and_stitch]


def small(seed):
    """Preemptive, block or mixed; no competitor, one at the cap, or one with its own prices."""
    rng, jobs = np.random.default_rng(seed), []
    for number in range(4):
        first, power, hours = (
            int(rng.integers(0, 3)),
            int(rng.integers(1, 4)),
            int(rng.integers(1, 3)),
        )
        window = first, int(rng.integers(first + hours - 1, 6)), rng.uniform(0, 8)
        block = [False, True, number % 2][seed % 3]
        energy = power * (hours - rng.choice([0, 0.4]))
        jobs.append(Block(*window, power, hours) if block else Preemptive(*window, energy, power))
    cap = rng.choice([90.0, 100.0], 6)
    rival = [None, cap, rng.uniform(70, 110, 6)][seed // 3 % 3]
    return Instance(jobs, cap, rng.uniform(30, 250), rival)


@pytest.mark.parametrize("seed", range(18))
def test_both_mips_and_the_search_agree(seed):
    instance = small(seed)
    printed = pp.printed_mip(instance, method="sos1" if seed % 2 else "big_m")
    strong, found = pp.strong_mip(instance, "HIGHS"), pp.search(instance)
    assert [strong.objective, found.objective] == pytest.approx([printed.objective] * 2, abs=0.02)
    assert found.status == "proven"
    twice = replace(instance, appliances=2 * instance.appliances)
    if seed < 4:  # with blocks, large enough to go through the heuristics first
        assert pp.search(twice).objective == pytest.approx(pp.strong_mip(twice).objective, abs=0.05)
    relaxed = pp.search(instance, node_limit=0, stitch_rounds=0)
    assert relaxed.objective - 1e-6 <= printed.objective <= relaxed.bound + 1e-4


@pytest.mark.parametrize("seed", [1, 4, 7, 10, 16])
def test_blocks_against_every_schedule(seed):
    instance = replace(small(seed), appliances=small(seed).appliances[:2])
    choices, best = instance.choices, -np.inf
    count, suppliers = len(choices.owner), 1 + (instance.competitor_price is not None)
    options = [np.flatnonzero(np.tile(choices.owner, suppliers) == job) for job in range(2)]
    for picks in itertools.product(*options):
        answer = pp.best_tariff(
            instance, *np.eye(2 * count)[list(picks)].sum(axis=0).reshape(2, -1)
        )
        best = max(best, answer.objective if answer else -np.inf)
    assert pp.strong_mip(instance).objective == pytest.approx(best, abs=1e-3)


def test_two_slots_by_hand():
    """Slot 1 bothers the customer by 12, so that discount lets the leader halve its peak."""
    instance = Instance([Preemptive(0, 1, 3, 4, 4)], [100, 100], 50)
    assert pp.base_case(instance).objective == 400 - 200
    answer = pp.search(instance)
    assert answer.price == pytest.approx([100, 88])
    assert answer.load == pytest.approx([2, 2])
    assert (answer.objective, answer.inconvenience) == pytest.approx((376 - 100, 24))
    assert pp.respond(instance, [100, 87]).load == pytest.approx([0, 4])
    assert pp.best_tariff(instance, [0, 4]).price == pytest.approx([100, 88])
    assert pp.best_tariff(replace(instance, price_cap=[10, 10]), [0, 4]) is None
    with pytest.raises(SolveError, match="regret is 48"):
        Answer.certified(instance, instance.price_cap, np.array([0.0, 4]), np.zeros(2))


def test_a_block_covers_its_duration_and_ends_by_last():
    choices = Instance([Block(1, 4, 2, 3, 2)], np.ones(6), 0).choices
    assert choices.use.toarray().T.tolist() == [
        [0, 3, 3, 0, 0, 0],
        [0, 0, 3, 3, 0, 0],
        [0, 0, 0, 3, 3, 0],
    ]
    assert choices.bother == pytest.approx([0, 4, 8])


@pytest.mark.parametrize("heuristic", HEURISTICS)
def test_each_heuristic_helps_and_never_beats_the_optimum(heuristic):
    gains = []
    for seed in range(0, 12, 2):
        instance = small(seed)
        answer = heuristic(instance)
        assert answer.objective <= pp.strong_mip(instance, "HIGHS").objective + 1e-3
        assert abs(answer.regret) < 1e-3
        gains.append(answer.objective - pp.base_case(instance).objective)
    assert max(gains) > 10


def test_generated_windows_have_the_stated_width():
    for slack, widths in [(0.2, {2: 3, 3: 4, 4: 5, 5: 6}), (1, {2: 4, 3: 6, 4: 8, 5: 10})]:
        jobs = pp.random_instance(np.random.default_rng(0), 200, slack=slack).appliances
        assert len(jobs) == 30
        assert all(j.last - j.first + 1 == widths[np.ceil(j.energy / j.max_power)] for j in jobs)
