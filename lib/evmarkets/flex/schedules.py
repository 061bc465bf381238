"""Schedules of an envelope that need no solver. Each is power in kW, (units, slots)."""

import numpy as np
from numpy.typing import ArrayLike

from evmarkets.arrays import Floats, floats, require
from evmarkets.flex import kernel
from evmarkets.flex.envelope import Envelope


def cheapest_schedule(
    envelope: Envelope, price: ArrayLike, discharge_price: ArrayLike | None = None
) -> Floats:
    """Each unit's exact least-cost schedule. Among equal prices it charges early.

    `price` is (slots,), or (units, slots) if units face different prices. Discharging earns
    `price` too, or a lower `discharge_price`, which is how losses and wear enter.
    """
    units, slots = envelope.shape
    price = floats("price", price)
    prices = checked_prices(price, discharge_price, (units if price.ndim == 2 else 1, slots))
    return kernel.cheapest_for_all(envelope._bounds, envelope._windows, *prices)


def replanned_schedule(
    envelope: Envelope, outlook: ArrayLike, discharge_outlook: ArrayLike | None = None
) -> Floats:
    """What is carried out when the cheapest schedule is made anew at the start of every slot.

    `outlook[now, slot]` is the price that is expected for `slot` at the start of slot `now`.
    """
    slots = envelope.shape[1]
    prices = checked_prices(outlook, discharge_outlook, (slots, slots))
    return kernel.replanned_for_all(envelope._bounds, envelope._windows, *prices)


def uncontrolled_schedule(envelope: Envelope) -> Floats:
    """Charge as early as the bounds allow and no more than they demand. Discharge if forced."""
    slots = envelope.shape[1]
    return cheapest_schedule(envelope, np.ones(slots), -np.ones(slots))


def checked_prices(
    price: ArrayLike, discharge_price: ArrayLike | None, shape: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Both prices in `shape`. Were discharging paid more, the cost would not be convex."""
    charging = floats("price", price, shape)
    if discharge_price is None:
        return charging, charging
    discharging = floats("discharge_price", discharge_price, shape)
    require(discharging <= charging, "discharge_price must not exceed price")
    return charging, discharging
