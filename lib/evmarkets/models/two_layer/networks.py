"""The paper's modified 5-bus network, whose costs it does not give."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from evmarkets.arrays import Floats, floats
from evmarkets.market import Generators, Lines, Network, dispatch

LINES = [(1, 2), (1, 4), (1, 5), (2, 3), (3, 4), (4, 5)]
PLANT_BUSES = [1, 4, 5]


def five_bus(reactances: ArrayLike, slopes: ArrayLike, intercept: float) -> Network:
    """Three 800 MW generators at each of buses 1, 4 and 5, and 300 MW on line 1–5.

    `reactances` are per unit on 100 MVA, for lines 1–2, 1–4, 1–5, 2–3, 3–4 and 4–5. A generator's
    marginal cost is `intercept` + its bus's entry of `slopes` × its output.
    """
    start, end = np.array(LINES).T - 1
    limit = [300 if line == (1, 5) else np.inf for line in LINES]
    generators = Generators(
        bus=np.repeat(PLANT_BUSES, 3) - 1,
        max_mw=np.full(9, 800.0),
        linear_cost=np.full(9, intercept),
        quadratic_cost=np.repeat(floats("slopes", slopes, (3,)), 3) / 2,
    )
    susceptance = 100 / floats("reactances", reactances, (6,))
    return Network(np.zeros(5), Lines(start, end, susceptance, limit), generators)


def fit_five_bus(
    reactances: ArrayLike, demand: Floats, price_at_2: Floats, mean_price_at_3: float
) -> Network:
    """The costs whose dispatch of `demand` (5, hours) comes nearest to these prices.

    Three numbers are fitted: the intercept, one slope for buses 1 and 4, and one for bus 5.
    """

    def network(fitted: Floats) -> Network:
        intercept, slope, slope_at_5 = fitted
        return five_bus(reactances, [slope, slope, slope_at_5], intercept)

    def misses(fitted: Floats) -> Floats:
        price = dispatch(network(fitted), demand).price
        weight = np.sqrt(price.shape[1])  # the mean counts as much as a whole day
        return np.r_[price[1] - price_at_2, weight * (price[2].mean() - mean_price_at_3)]

    bounds = [-100, 1e-3, 1e-3], [100, 2, 2]
    best = optimize.least_squares(
        misses, [10, 0.25, 0.2], bounds=bounds, x_scale=[10, 0.1, 0.1], diff_step=1e-3, ftol=1e-5
    )
    return network(best.x.round(4))
