"""The fast forms beside their linear programs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats
from evmarkets.comparison import policies
from evmarkets.comparison.reference import reference_plans, rest_of
from evmarkets.comparison.setting import Testbed
from evmarkets.comparison.turns import take_turns
from evmarkets.flex import reference_schedule
from evmarkets.models import retailer

HOMES, TURNS = 20, 3


def against_solver(testbed: Testbed, solver: str) -> pd.DataFrame:
    """Costs in $ on the spike day, for a few homes, by the fast form and by the `solver`."""
    small = replace(testbed, homes=replace(testbed.homes, users=HOMES))
    day = small.day(small.market.spike_day)
    buy, sell = day.losses.battery_prices(day.prices.real_time)
    half = np.full(len(buy), small.homes.max_kw / 2)
    neediest = np.argsort(-day.fleet.energy_kwh)[:TURNS, None]
    alone = [rest_of(day.envelope, car, np.empty((1, 0))) for car in neediest]

    def cost(plans: Floats) -> float:
        return float(np.maximum(buy * plans, sell * plans).sum()) / 1e3

    plans = {
        "the bound": (
            retailer.perfect_foresight(day, day.losses),
            reference_schedule(day.envelope, buy, sell, solver),
        ),
        "the bound under the limit": (
            policies.limited_foresight(day),
            reference_plans(day.envelope, buy, sell, day.limit_kw - day.household, solver),
        ),
        f"the turns of {TURNS} cars": (
            np.vstack([take_turns(car, buy, sell, half) for car in alone]),
            np.vstack([reference_plans(car, buy, sell, half, solver) for car in alone]),
        ),
    }
    costs = {name: [cost(each) for each in pair] for name, pair in plans.items()}
    table = pd.DataFrame(costs, ["fast form", solver]).T.rename_axis("Cost ($)")
    return table.assign(difference=(table["fast form"] - table[solver]).round(3) + 0)
