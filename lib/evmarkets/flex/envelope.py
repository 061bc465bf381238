"""The envelope: what a vehicle, a parking lot and an aggregator have in common."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evmarkets.arrays import Floats, Ints, floats, require
from evmarkets.errors import InfeasibleError, InputError
from evmarkets.flex import kernel

_BOUNDS = ("power_min", "power_max", "energy_min", "energy_max")


class ImpossibleEnvelopeError(InfeasibleError, InputError):
    """No schedule fits. `shortfall` is the energy by which `unit` misses its bounds in `slot`."""

    def __init__(self, message: str, unit: int, slot: int, shortfall: float) -> None:
        super().__init__(message, unit, slot, shortfall)  # all of them, so that it pickles
        self.unit, self.slot, self.shortfall = unit, slot, shortfall

    def __str__(self) -> str:
        return self.args[0]


@dataclass(frozen=True, eq=False)
class Envelope:
    """Bounds on power in each slot, and on the energy drawn from the start to each slot's end.

    The arrays are broadcast to (units, slots). An envelope that exists has a schedule: an
    impossible one raises an ImpossibleEnvelopeError. MW and MWh work as well as kW and kWh.
    """

    power_min: Floats  # kW; negative if the unit may discharge
    power_max: Floats  # kW
    energy_min: Floats  # kWh; may be -inf
    energy_max: Floats  # kWh; may be +inf
    slot_hours: float = 1.0
    names: tuple[str, ...] | None = None  # one a unit, for messages

    def __post_init__(self) -> None:
        require(0 < self.slot_hours < np.inf, f"slot_hours must be positive: {self.slot_hours}")
        given = [floats(name, getattr(self, name), finite="power" in name) for name in _BOUNDS]
        shapes = {name: array.shape for name, array in zip(_BOUNDS, given, strict=True)}
        try:
            shape = np.broadcast_shapes((1, 1), *shapes.values())
        except ValueError:
            raise InputError(f"the bounds of an envelope differ in shape: {shapes}") from None
        require(len(shape) == 2, f"an envelope is (units, slots), not {shape}")
        require(self.names is None or len(self.names) == shape[0], "names needs one name a unit")
        for name, array in zip(_BOUNDS, given, strict=True):
            if array.shape != shape:
                array = floats(name, array, shape, finite=False)
            object.__setattr__(self, name, array)
        self._check_possible()

    @property
    def shape(self) -> tuple[int, int]:
        """(units, slots)"""
        return self.power_min.shape[0], self.power_min.shape[1]

    def violation(self, schedule: Floats) -> float:
        """The most by which `schedule` (kW) breaks any bound, in kW or kWh; 0 if it fits."""
        power = floats("schedule", schedule, self.shape)
        energy = self.slot_hours * power.cumsum(axis=1)
        misses = [
            self.power_min - power,
            power - self.power_max,
            self.energy_min - energy,
            energy - self.energy_max,
        ]
        return float(np.max(misses, initial=0.0))

    @cached_property
    def _bounds(self) -> kernel.Bounds:
        """The kernel's view: writable alike, so that one compiled version serves every call."""
        return (
            self.power_min.copy(),
            self.power_max.copy(),
            self.energy_min / self.slot_hours,
            self.energy_max / self.slot_hours,
        )

    @cached_property
    def _windows(self) -> Ints:
        return kernel.active_windows(self._bounds)

    def _check_possible(self) -> None:
        crossed = self.power_min > self.power_max
        if crossed.any():
            unit, slot = np.argwhere(crossed)[0].tolist()
            least, most = self.power_min[unit, slot], self.power_max[unit, slot]
            cause = f"its power in slot {slot} must be at least {least:g} and at most {most:g}"
            raise self._impossible(unit, slot, cause, (least - most) * self.slot_hours)
        unit, slot, least, most = kernel.first_shortfall(self._bounds, 1e-9)
        if unit >= 0:
            least, most = least * self.slot_hours, most * self.slot_hours
            cause = f"by the end of slot {slot} it must draw {least:g} but can draw only {most:g}"
            raise self._impossible(unit, slot, cause, least - most)

    def _impossible(
        self, unit: int, slot: int, cause: str, shortfall: float
    ) -> ImpossibleEnvelopeError:
        name = self.names[unit] if self.names else f"unit {unit}"
        message = f"{name} has no schedule: {cause}, a shortfall of {shortfall:g}"
        return ImpossibleEnvelopeError(message, unit, slot, float(shortfall))


def battery_envelope(
    kind: str, batteries: Any, power: tuple[Any, Any], efficiency: Any
) -> Envelope:
    """Of pooled `batteries`, with an `initial` level, `net_arrivals`, `min_level` and `max_level`.

    `power` is their least and most, and `kind` names one of them in a message.
    """
    idle = batteries.initial[:, None] + batteries.net_arrivals.cumsum(axis=1)
    least, most = ((x - idle) / efficiency for x in (batteries.min_level, batteries.max_level))
    try:
        return Envelope(*power, least, most)
    except ImpossibleEnvelopeError as error:
        message = (
            f"{kind} {error.unit} cannot stay between min_level and max_level in hour "
            f"{error.slot}: it misses by {error.shortfall:g} drawn from the grid"
        )
        raise ImpossibleEnvelopeError(message, *error.args[1:]) from None
