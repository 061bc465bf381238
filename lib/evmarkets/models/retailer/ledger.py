"""Run policies over many days, and keep the accounts."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats, positive, scalar
from evmarkets.errors import InputError
from evmarkets.models.retailer.setting import Customers, Day, Year

Policy = Callable[[Day], Floats]


@dataclass(frozen=True)
class Losses:
    """What the paper leaves out. Schedules stay in energy at the battery, under the same bounds."""

    efficiency: float = 1.0  # each way
    wear_cost: float = 0.0  # $ for each MWh that a battery discharges

    def __post_init__(self) -> None:
        positive("efficiency", self.efficiency, 1)
        scalar("wear_cost", self.wear_cost, 0)

    def battery_prices(self, price: Floats) -> tuple[Floats, Floats]:
        """What a MWh into the battery costs and one out of it earns, for planning.

        At a price so negative that wasting energy would pay, the second is held to the first.
        """
        charging = price / self.efficiency
        return charging, np.minimum(price * self.efficiency - self.wear_cost, charging)


LOSSLESS = Losses()


def simulate(
    year: Year,
    customers: Customers,
    policies: Mapping[str, Policy],
    days: Iterable[int] | None = None,
    *,
    seed: int = 0,
    replicate: int = 0,
    losses: Losses = LOSSLESS,
) -> pd.DataFrame:
    """A row for each day and policy, all policies on the same vehicles and purchase.

    `cost` is (7) in $, and `saving` its fall against uncontrolled charging. `saving_after_losses`
    and `saving_after_wear` take off first the one, then the other too. The `homes_` columns are
    the paper's case 1, with no vehicles; an `ideal_cost` has everything bought day-ahead.

    A schedule that breaks (9) to (12) is an InputError. Those let a battery overfill, and so can
    beat perfect foresight: `overfilled_kwh` is the most by which any battery does.
    """
    rows = []
    for number in range(len(year)) if days is None else days:
        day = year.day(number, customers, seed, replicate)
        homes, required = day.household, day.load(day.uncontrolled)
        baseline = _accounts(day, day.uncontrolled, losses)
        common = {
            "day": number,
            "date": day.date,
            "replicate": replicate,
            "homes_ideal_cost": day.cost(homes, homes),
            "homes_cost": day.cost(homes, homes * (1 + day.bid_error)),
            "ideal_cost": day.cost(required, required),
        }
        for name, policy in policies.items():
            asked = policy(_own_copy(day))
            schedule, overfilled = within_bounds(day, asked, f"the schedule of policy {name!r}")
            accounts = _accounts(day, schedule, losses)
            saving = baseline["cost"] - accounts["cost"]
            after_losses = saving + baseline["loss_cost"] - accounts["loss_cost"]
            savings = {
                "saving": saving,
                "saving_after_losses": after_losses,
                "saving_after_wear": after_losses - accounts["wear_cost"],
                "overfilled_kwh": overfilled,
            }
            rows.append({"policy": name} | common | accounts | savings)
    return pd.DataFrame(rows)


def _own_copy(day: Day) -> Day:
    """Whatever a policy changes in place, the accounts do not see."""
    own = copy(day)
    vars(own).update(uncontrolled=day.uncontrolled.copy(), purchase=day.purchase.copy())
    return own


def within_bounds(day: Day, schedule: Floats, name: str) -> tuple[Floats, float]:
    """The checked schedule, and the most kWh by which it overfills a battery."""
    with suppress(InputError):
        return day.envelope.checked(schedule), 0.0
    schedule = day.printed_envelope.checked(schedule, f"on {day.date}, {name}")
    return schedule, day.envelope.violation(schedule)


def _accounts(day: Day, schedule: Floats, losses: Losses) -> dict[str, float]:
    load = day.load(schedule)
    discharged = -np.minimum(schedule, 0).sum(axis=0)
    charged = load - day.household + discharged
    lost = charged * (1 / losses.efficiency - 1) + discharged * (1 - losses.efficiency)
    return {
        "cost": day.cost(load),
        "loss_cost": float(day.prices.real_time @ lost) / 1e3,
        "wear_cost": losses.wear_cost * discharged.sum() / 1e3,
        "discharged_mwh": discharged.sum() / 1e3,
        "imbalance_mwh": np.abs(load - day.purchase).sum() / 1e3,
        "peak_kw": load.max(),
    }
