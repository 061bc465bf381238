"""Recorded stays, as a pool from which a study draws its vehicles."""

from dataclasses import dataclass, fields

import numpy as np

from evmarkets.arrays import Floats, floats, positive, require, scalar, whole
from evmarkets.flex.fleet import Fleet


@dataclass(frozen=True, eq=False)
class Stays:
    """Times and energy only: the charger and the battery are the study's."""

    arrival: Floats  # (stays,) local clock hour
    hours: Floats  # (stays,) parked
    energy_kwh: Floats  # (stays,)

    def __post_init__(self) -> None:
        shape = (floats("arrival", self.arrival).size,)
        for name in (field.name for field in fields(self)):
            values = floats(name, getattr(self, name), shape)
            require(values >= 0, f"a stay's {name} must not be negative")
            object.__setattr__(self, name, values)
        require(np.any(self.hours * self.energy_kwh > 0), "no stay has both a length and energy")

    def __len__(self) -> int:
        return len(self.arrival)

    def fleet(
        self, max_kw: float, day_start: float = 0, slot_hours: float = 1, day_hours: float = 24
    ) -> Fleet:
        """Every stay in whole slots of a day that begins at the clock hour `day_start`.

        One that runs over the day's end keeps its longer part, and at least a slot. It needs its
        energy, up to what that part can give.
        """
        max_kw, day_hours = scalar("max_kw", max_kw, 0), positive("day_hours", day_hours)
        slot_hours = positive("slot_hours", slot_hours, day_hours)
        arrival = (self.arrival - scalar("day_start", day_start)) % 24
        departure = arrival + self.hours
        next_day = np.minimum(departure - 24, day_hours) > np.maximum(day_hours - arrival, 0)
        ends = np.where(next_day, [0 * arrival, departure - 24], [arrival, departure])
        come, go = slot_hours * np.rint(ends / slot_hours)
        come = np.minimum(come, day_hours - slot_hours)
        go = np.clip(go, come + slot_hours, day_hours)
        energy = np.minimum(self.energy_kwh, max_kw * (go - come))
        return Fleet(come, go, energy, np.full(len(self), max_kw))

    def sample(self, count: int, rng: np.random.Generator) -> "Stays":
        """With replacement."""
        rows = rng.integers(len(self), size=whole("count", count, 1))
        return Stays(self.arrival[rows], self.hours[rows], self.energy_kwh[rows])

    @property
    def hourly_share(self) -> Floats:
        """(24,) of all energy by clock hour, if each stay charged evenly."""

        def in_hour(until: Floats, hour: int) -> Floats:
            return until // 24 + np.clip(until % 24 - hour, 0, 1)

        rate = np.divide(self.energy_kwh, self.hours, out=0 * self.hours, where=self.hours > 0)
        ends = self.arrival + self.hours
        kwh = [rate @ (in_hour(ends, h) - in_hour(self.arrival, h)) for h in range(24)]
        return np.array(kwh) / np.sum(kwh)
