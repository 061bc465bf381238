"""What a mechanism does on one day, and who gains by it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats
from evmarkets.flex import Envelope, Fleet
from evmarkets.models.retailer import Day


@dataclass(frozen=True, eq=False)
class Response:
    """Gains are in $ against uncontrolled charging, before wear. The utility has the rest."""

    load: Floats  # (slots,) kW of all vehicles
    discharged_mwh: float = 0.0
    drivers_gain: float = 0.0
    aggregator_gain: float = 0.0

    @classmethod
    def of(cls, plans: Floats, **gains: float) -> "Response":
        """From each vehicle's power, (users, slots)."""
        return cls(plans.sum(axis=0), float(np.maximum(-plans, 0).sum()) / 1e3, **gains)


Mechanism = Callable[[Day], Response]


def accounts(day: Day, mechanisms: Mapping[str, Mechanism], wear_cost: float) -> pd.DataFrame:
    """A row for each mechanism. The three parties' gains add up to `saving`, in $.

    Every change of load is settled at the real-time price. Drivers bear their batteries' wear.
    """
    rows = {}
    for name, mechanism in mechanisms.items():
        response = mechanism(day)
        wholesale = saved(day, day.prices.real_time, response.load)
        wear = wear_cost * response.discharged_mwh
        rows[name] = {
            "saving": wholesale - wear,
            "drivers": response.drivers_gain - wear,
            "aggregator": response.aggregator_gain,
            "utility": wholesale - response.drivers_gain - response.aggregator_gain,
            "wear": wear,
            "cost": day.cost(day.household + response.load) + wear,
            "peak_kw": float((day.household + response.load).max()),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("mechanism")


def saved(day: Day, price: Floats, load: Floats) -> float:
    """$ by which the vehicles' `load` is cheaper at `price` than uncontrolled charging."""
    return float(price @ (day.uncontrolled.sum(axis=0) - load)) / 1e3


def without_v2g(fleet: Fleet) -> Fleet:
    return replace(fleet, discharge_kw=0.0, spare_kwh=0.0)


def charging_only(day: Day) -> Envelope:
    return without_v2g(day.fleet).envelope(len(day.prices))
