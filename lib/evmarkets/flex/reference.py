"""The envelope as a linear program: what the kernel is tested against, and what models reuse."""

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from evmarkets.arrays import Floats
from evmarkets.flex.envelope import Envelope
from evmarkets.flex.schedules import checked_prices
from evmarkets.solving import solve


def envelope_constraints(envelope: Envelope, power: cp.Expression) -> list[cp.Constraint]:
    """Keep `power` (kW, units × slots) and the energy that it adds up to within the envelope."""
    energy = envelope.slot_hours * cp.cumsum(power, axis=1)
    constraints = [power >= envelope.power_min, power <= envelope.power_max]
    for sign, bound in [(-1, envelope.energy_min), (1, envelope.energy_max)]:
        finite = np.isfinite(bound)
        if finite.any():
            constraints.append(sign * energy[finite] <= sign * bound[finite])
    return constraints


def reference_schedule(
    envelope: Envelope,
    price: ArrayLike,
    discharge_price: ArrayLike | None = None,
    solver: str | None = None,
) -> Floats:
    """A least-cost schedule from a solver: `cheapest_schedule`, but for how it breaks ties."""
    charging, discharging = checked_prices(price, discharge_price, envelope.shape)
    power = cp.Variable(envelope.shape)
    cost = cp.maximum(cp.multiply(charging, power), cp.multiply(discharging, power))
    solve(cp.Problem(cp.Minimize(cp.sum(cost)), envelope_constraints(envelope, power)), solver)
    return np.asarray(power.value)
