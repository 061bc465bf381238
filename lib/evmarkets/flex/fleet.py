"""Fleets: when each vehicle is plugged in and what it needs."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from evmarkets.arrays import Floats, exactly, floats, positive, require, scalar, whole
from evmarkets.flex.envelope import Envelope


@dataclass(frozen=True, eq=False)
class Fleet:
    """One stay a vehicle. Each field is (vehicles,), or one number for all."""

    arrival: Floats  # hours from the start of the horizon
    departure: Floats  # hours from the start of the horizon
    energy_kwh: Floats  # to be added by departure
    max_kw: Floats
    discharge_kw: ArrayLike = 0.0  # above 0 for V2G
    spare_kwh: ArrayLike = 0.0  # how far the battery may fall below its level on arrival
    headroom_kwh: ArrayLike = 0.0  # how far it may rise above its level at departure

    def __post_init__(self) -> None:
        vehicles = floats("arrival", self.arrival).size
        for field in fields(self):
            name = field.name
            values = floats(name, getattr(self, name), (vehicles,), finite=name != "headroom_kwh")
            if (values < 0).any():
                require(False, f"vehicle {values.argmin()} has a negative {name}: {values.min():g}")
            object.__setattr__(self, name, values)
        if (self.departure < self.arrival).any():
            vehicle = np.argmax(self.departure < self.arrival)
            require(False, f"vehicle {vehicle} departs before it arrives")

    def __len__(self) -> int:
        return len(self.arrival)

    def envelope(self, slots: int, slot_hours: float = 1.0) -> Envelope:
        """Each vehicle's envelope. A slot in which it comes or goes counts pro rata."""
        slots, slot_hours = whole("slots", slots, 1), positive("slot_hours", slot_hours)
        ends = slot_hours * np.arange(1, slots + 1)
        late = self.departure > ends[-1] + 1e-9
        require(~late, f"vehicle {late.argmax() if late.any() else 0} stays past hour {ends[-1]:g}")

        arrival, departure, needed, max_kw, discharge_kw, spare, headroom = (
            getattr(self, field.name)[:, None] for field in fields(self)
        )
        parked = np.minimum(departure, ends) - np.maximum(arrival, ends - slot_hours)
        share = np.clip(parked / slot_hours, 0.0, 1.0)
        gone = ends >= departure - 1e-9
        return Envelope(
            power_min=-discharge_kw * share,
            power_max=max_kw * share,
            energy_min=np.where(gone, needed, -spare),
            energy_max=np.where(gone, needed, needed + headroom),
            slot_hours=slot_hours,
        )


@dataclass(frozen=True)
class Travel:
    """A day's driving as three independent normal distributions, each (mean, deviation)."""

    home_arrival: tuple[float, float]  # clock hour
    home_departure: tuple[float, float]  # clock hour, the next morning
    log_miles: tuple[float, float]
    kwh_per_mile: float

    def __post_init__(self) -> None:
        for name in ("home_arrival", "home_departure", "log_miles"):
            _, deviation = exactly(name, getattr(self, name), (2,))
            scalar(f"the deviation of {name}", deviation, 0)
        scalar("kwh_per_mile", self.kwh_per_mile, 0)


def commuter_fleet(
    travel: Travel,
    vehicles: int,
    rng: np.random.Generator,
    *,
    max_kw: float,
    usable_kwh: float,
    v2g: bool = False,
    clock: ArrayLike | None = None,
) -> Fleet:
    """Draw one night at home for each vehicle, in whole hours from noon to noon.

    A vehicle leaves full. It needs what it drove, up to `usable_kwh` and to what its stay can
    give. One that is at home at noon counts as coming or going then. `clock` is the clock hour of
    each slot, for a night on which the clocks change.
    """
    vehicles = whole("vehicles", vehicles)
    max_kw, usable_kwh = scalar("max_kw", max_kw, 0), scalar("usable_kwh", usable_kwh, 0)
    since_noon = np.arange(24) if clock is None else (floats("clock", clock) - 12) % 24
    in_order = since_noon.ndim == 1 and since_noon.size > 0 and np.all(np.diff(since_noon) >= 0)
    require(in_order, "clock must list the hours of one day in order, from noon on")
    arrival = np.searchsorted(since_noon, np.rint(rng.normal(*travel.home_arrival, vehicles)) - 12)
    departure = np.searchsorted(
        since_noon, np.rint(rng.normal(*travel.home_departure, vehicles)) + 12
    )
    departure = np.maximum(departure, arrival)
    driven = travel.kwh_per_mile * rng.lognormal(*travel.log_miles, vehicles)
    energy = np.minimum(driven, np.minimum(usable_kwh, max_kw * (departure - arrival)))
    return Fleet(
        arrival.astype(float),
        departure.astype(float),
        energy,
        np.full(vehicles, max_kw),
        discharge_kw=max_kw if v2g else 0.0,
        spare_kwh=usable_kwh - energy if v2g else 0.0,
    )
