"""Small instances of peak pricing that are awkward on purpose."""

import numpy as np

from evmarkets.models.peak_pricing import Instance, Preemptive


def awkward(seed):
    """Whole numbers make ties; some appliances feel no inconvenience, or have no choice."""
    rng = np.random.default_rng(seed)
    slots, whole, jobs = int(rng.integers(2, 8)), rng.random() < 0.6, []
    for _ in range(rng.integers(1, 7)):
        first = int(rng.integers(0, slots - 1))
        last, power = int(rng.integers(first, slots)), int(rng.integers(1, 4))
        last = max(last, int(rng.integers(first, slots)))
        hours = rng.integers(1, (last - first) // 2 + 2 + (last > first))
        energy = power * (hours - (rng.choice([0, 0, 0.5]) if whole else rng.uniform(0, 0.9)))
        step = rng.choice([0, 5, 10, 20, 60]) if whole else rng.uniform(0, 25)
        jobs.append(Preemptive(first, last, step * (last - first) / energy, energy, power))
    cap = [np.full(slots, 100.0), rng.choice([80, 90, 100], slots), rng.uniform(5, 100, slots)]
    cap = cap[rng.integers(3)]
    rival = [None, None, cap, rng.choice([0, 70, 80, 90, 100, 120], slots)][rng.integers(4)]
    other = rng.integers(0, 6, slots) * (rng.random() < 0.3)
    return Instance(jobs, cap, rng.choice([0, 30, 100, 250, 1000]), rival, other)
