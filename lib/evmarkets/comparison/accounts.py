"""What a mechanism does on one day, and who gains by it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats, exactly, require, scalar
from evmarkets.flex import Envelope, Fleet
from evmarkets.models.retailer import Day, Losses
from evmarkets.models.retailer.ledger import within_bounds


@dataclass(frozen=True, eq=False)
class Response:
    """Gains are in $ against uncontrolled charging, before wear. The utility has the rest."""

    load: Floats  # (slots,) kW of all vehicles
    discharged_mwh: float = 0.0
    drivers_gain: float = 0.0
    aggregator_gain: float = 0.0
    plans: Floats | None = None  # (users, slots) kW; without them, no discharge has losses

    @classmethod
    def of(cls, plans: Floats, **gains: float) -> "Response":
        """From each vehicle's power, (users, slots)."""
        discharged = abs(float(np.minimum(plans, 0).sum())) / 1e3
        return cls(plans.sum(axis=0), discharged, plans=plans, **gains)


Mechanism = Callable[[Day], Response]


def accounts(
    day: Day, mechanisms: Mapping[str, Mechanism], wear_cost: float, efficiency: float = 1.0
) -> pd.DataFrame:
    """A row of `settle` for each mechanism."""
    losses = Losses(efficiency, wear_cost)
    rows = {
        name: settle(day, _checked(day, mechanism(day), f"mechanism {name!r}"), losses)
        for name, mechanism in mechanisms.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("mechanism")


def _checked(day: Day, response: Response, name: str) -> Response:
    """A total load can only be held to the sum of the vehicles' bounds."""
    require(isinstance(response, Response), f"{name} must return a Response")
    load = exactly(f"the load of {name}", response.load, (len(day.prices),))
    cars = day.printed_envelope
    bounds = cars.power_min, cars.power_max, cars.energy_min, cars.energy_max
    least, most, slowest, fastest = (each.sum(axis=0) for each in bounds)
    fleet = Envelope(least, most, slowest, fastest, names=("the fleet",))
    fleet.checked([load], f"the load of {name}")
    for gain in (response.drivers_gain, response.aggregator_gain):
        scalar(f"a gain of {name}", gain)
    scalar(f"the discharged_mwh of {name}", response.discharged_mwh, -1e-9)
    if response.plans is not None:
        within_bounds(day, response.plans, f"the plans of {name}")
    return replace(response, load=load)


def settle(day: Day, response: Response, losses: Losses) -> dict[str, float]:
    """The three parties' gains add up to `saving`, in $.

    Every change of load is settled at the real-time price. Drivers bear their batteries' wear, and
    any change in what their chargers lose.
    """
    price, efficiency = day.prices.real_time, losses.efficiency
    wholesale = saved(day, price, response.load)
    given = 0.0 if response.plans is None else -np.minimum(response.plans, 0).sum(axis=0)
    lost_kw = (response.load + given) * (1 / efficiency - 1) + given * (1 - efficiency)
    lost = float(price @ (lost_kw - _on_arrival(day) * (1 / efficiency - 1))) / 1e3
    wear = losses.wear_cost * response.discharged_mwh
    return {
        "saving": wholesale - lost - wear,
        "drivers": response.drivers_gain - lost - wear,
        "aggregator": response.aggregator_gain,
        "utility": wholesale - response.drivers_gain - response.aggregator_gain,
        "wear": wear,
        "cost": day.cost(day.household + response.load + lost_kw) + wear,
        "peak_kw": float((day.household + response.load).max()),
    }


def saved(day: Day, price: Floats, load: Floats) -> float:
    """$ by which the vehicles' `load` is cheaper at `price` than uncontrolled charging."""
    return float(price @ (_on_arrival(day) - load)) / 1e3


def without_v2g(fleet: Fleet) -> Fleet:
    return replace(fleet, discharge_kw=0.0, spare_kwh=0.0)


def charging_only(day: Day) -> Envelope:
    return _charging_only(day.fleet, len(day.prices))


# Every mechanism asks for these two on the same day.
@lru_cache(maxsize=1)
def _charging_only(fleet: Fleet, slots: int) -> Envelope:
    return without_v2g(fleet).envelope(slots)


@lru_cache(maxsize=2)
def _on_arrival(day: Day) -> Floats:
    return day.uncontrolled.sum(axis=0)
