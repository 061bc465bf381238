"""The cars that come to a lot in a day."""

from dataclasses import dataclass

import numpy as np

from evmarkets.arrays import Floats, Ints, require, totals_by
from evmarkets.flex import Stays
from evmarkets.models.two_layer.parking import Cars, Lots

HOURS = 24


@dataclass(frozen=True)
class Visitors:
    """A kind of lot. The defaults are the paper's."""

    arrival: tuple[float, float]  # clock hour: mean and deviation
    departure: tuple[float, float]
    cars: int = 1000
    chargers: int = 300
    charger_kw: float = 11.5
    efficiency: float = 0.95
    batteries_kwh: tuple[float, ...] = (70.0, 40.0, 18.4)
    battery_shares: tuple[float, ...] = (0.6, 0.3, 0.1)
    arrival_charge: tuple[float, float] = (0.2, 0.4)
    least_stay: int = 5
    records: Stays | None = None  # to draw times and energy from, in place of the above

    def __post_init__(self) -> None:
        require(self.cars >= 1 and self.chargers >= 1, "a lot needs cars and chargers")
        require(self.charger_kw > 0, "charger_kw must be positive")

    def draw(self, rng: np.random.Generator) -> "Visits":
        """Every car stays long enough to fill up, and has left before the last hour."""
        if self.records is not None:
            drawn = self.records.sample(self.cars, rng).fleet(self.charger_kw, day_hours=HOURS - 1)
            needed = self.efficiency * drawn.energy_kwh
            battery = needed / (1 - np.mean(self.arrival_charge))
            times = drawn.arrival.astype(int), drawn.departure.astype(int)
            return Visits(self, *times, battery, battery - needed)
        battery = rng.choice(self.batteries_kwh, self.cars, p=self.battery_shares)
        charge = battery * rng.uniform(*self.arrival_charge, self.cars)
        filling = np.ceil((battery - charge) / (self.efficiency * self.charger_kw))
        stay = np.maximum(self.least_stay, filling)
        require(stay < HOURS, "a car would need more than the day to fill up")
        arrival = np.clip(np.rint(rng.normal(*self.arrival, self.cars)), 0, HOURS - 1 - stay)
        departure = np.clip(
            np.rint(rng.normal(*self.departure, self.cars)), arrival + stay, HOURS - 1
        )
        return Visits(self, arrival.astype(int), departure.astype(int), battery, charge)


@dataclass(frozen=True, eq=False)
class Visits:
    """One lot's day. A car is there in slots `arrival` to `departure` - 1."""

    lot: Visitors
    arrival: Ints  # (cars,)
    departure: Ints
    battery_kwh: Floats
    arrival_kwh: Floats

    @property
    def parked(self) -> Floats:
        """(cars, 24): 1 while a car is there."""
        slots = np.arange(HOURS)
        return ((self.arrival[:, None] <= slots) & (slots < self.departure[:, None])).astype(float)

    def even_draw(self, count: int = 1) -> Floats:
        """(24,) MW of `count` such lots, if each car spreads its charging over its whole stay."""
        need = (self.battery_kwh - self.arrival_kwh) / self.lot.efficiency
        return count / 1e3 * (need / np.maximum(self.departure - self.arrival, 1)) @ self.parked

    def pooled(self, count: int = 1) -> Lots:
        """`count` copies of this lot as one battery each."""

        def by_slot(slots: Ints, kwh: Floats) -> Floats:
            return totals_by(slots, kwh / 1e3, HOURS)[None]

        def of_those_staying(kwh: Floats) -> Floats:
            return (by_slot(self.arrival, kwh) - by_slot(self.departure - 1, kwh)).cumsum(axis=1)

        plugged = np.minimum(self.lot.chargers, self.parked.sum(axis=0))
        leaving = by_slot(self.departure - 1, self.battery_kwh)
        return Lots(
            efficiency=np.array([self.lot.efficiency]),
            initial=np.zeros(1),
            max_power=plugged[None] * self.lot.charger_kw / 1e3,
            net_arrivals=by_slot(self.arrival, self.arrival_kwh) - leaving,
            min_level=of_those_staying(self.arrival_kwh),
            max_level=of_those_staying(self.battery_kwh),
            count=count,
        )

    def one_by_one(self, count: int = 1) -> Cars:
        """`count` copies of this lot, car by car."""
        need, kw = (self.battery_kwh - self.arrival_kwh) / self.lot.efficiency, self.lot.charger_kw
        return Cars(
            need, np.full(len(need), kw), self.parked, kw * self.lot.chargers, count
        ).grouped()
