"""Algorithm 2: the hybrid particle swarm optimiser with mutation (HPSOM)."""

from collections.abc import Callable

import numpy as np

from evmarkets.arrays import Floats, exactly, floats, require, scalar, whole

LEAST_PRICE = 1e-6  # ψ


def hpsom(
    fitness: Callable[[Floats], float],
    shape: tuple[int, int],
    rng: np.random.Generator,
    *,
    particles: int = 50,
    iterations: int = 50,
    mutation: float = 0.2,
    best_so_far: bool = False,
) -> Floats:
    """The tariff (aggregators, slots) with the least fitness found. Each row sums to 1, (13f).

    The paper does not size the first velocities; ours are as large as the prices. Its equations
    draw the swarm to this iteration's best position, and its words to the `best_so_far`.
    """
    particles, iterations = whole("particles", particles, 1), whole("iterations", iterations, 1)
    aggregators, slots = (whole("shape", size, 1) for size in exactly("shape", shape, (2,)))
    mutation = scalar("mutation", mutation, 0, 1)

    def normalised(prices: Floats) -> Floats:
        return prices / prices.sum(axis=-1, keepdims=True)

    def random() -> Floats:
        return rng.random((particles, aggregators, slots))

    position = normalised(np.maximum(LEAST_PRICE, random()))
    velocity = (2 * random() - 1) / slots
    best_position, best = position.copy(), np.full(particles, np.inf)
    for inertia in np.linspace(0.9, 0.4, iterations):
        values = floats("fitness", [fitness(each.copy()) for each in position], finite=False)
        require(values.shape == (particles,), "fitness must return one number")
        better = values < best
        best[better], best_position[better] = values[better], position[better]
        leader = best_position[best.argmin()] if best_so_far else position[values.argmin()]
        pulls = random() * (best_position - position) + random() * (leader - position)
        velocity = inertia * velocity + pulls
        position = np.maximum(LEAST_PRICE, position + velocity)
        push = rng.choice([-0.1, 0.1], particles) * (rng.random(particles) < mutation)
        position = normalised(np.maximum(LEAST_PRICE, position + push[:, None, None] * random()))
    return best_position[best.argmin()]
