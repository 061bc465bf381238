"""The fast forms beside their linear programs."""

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats
from evmarkets.comparison.limit_bound import cheapest_within
from evmarkets.comparison.reference import reference_plans, reference_turns, rest_of
from evmarkets.comparison.setting import Day
from evmarkets.comparison.turns import take_turns
from evmarkets.flex import cheapest_schedule, reference_schedule, uncontrolled_schedule

CARS, TURNS = 20, 2


def against_solver(day: Day, solver: str) -> pd.DataFrame:
    """Costs in $ by the fast form and by the `solver`, for a few of the day's cars.

    Their limit is the highest load that they cause by charging on arrival.
    """
    plugged_in = np.argsort(day.fleet.energy_kwh == 0, kind="stable")
    cars, few = (
        rest_of(day.envelope, rows, np.empty((len(rows), 0)))
        for rows in (plugged_in[:CARS], plugged_in[:TURNS])
    )
    buy, sell = day.losses.battery_prices(day.prices.real_time)
    room = np.full(len(buy), uncontrolled_schedule(cars).sum(axis=0).max())
    hourly = (
        *day.losses.battery_prices(day.outlook),
        np.full(day.outlook.shape, few.power_max.max()),
    )

    def cost(plans: Floats) -> float:
        return float(np.maximum(buy * plans, sell * plans).sum()) / 1e3

    plans = {
        "the bound": (
            cheapest_schedule(cars, buy, sell),
            reference_schedule(cars, buy, sell, solver),
        ),
        "the bound under a limit": (
            cheapest_within(cars, buy, sell, room),
            reference_plans(cars, buy, sell, room, solver),
        ),
        "a day of turns": (take_turns(few, *hourly), reference_turns(few, *hourly, solver=solver)),
    }
    costs = {name: [cost(each) for each in pair] for name, pair in plans.items()}
    table = pd.DataFrame(costs, ["fast form", solver]).T.rename_axis("Cost ($)")
    return table.assign(difference=(table["fast form"] - table[solver]).round(3) + 0)
