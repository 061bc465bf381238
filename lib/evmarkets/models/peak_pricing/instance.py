"""Appliances, and the one table of choices that both kinds come down to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from evmarkets.arrays import (
    Floats,
    Ints,
    floats,
    require,
    scalar,
    settle_fields,
    summing_matrix,
    whole,
)


@dataclass(frozen=True)
class Preemptive:
    """Takes `energy` in any of the slots `first` to `last`, at up to `max_power`."""

    first: int
    last: int
    inconvenience: float  # λ: a unit in the last slot costs λ × energy, and in the first nothing
    energy: float
    max_power: float


@dataclass(frozen=True)
class Block:
    """Runs at `power` for `duration` slots on end, within `first` to `last`, from one supplier."""

    first: int
    last: int
    inconvenience: float  # as above, paid once, for the slot in which it starts
    power: float
    duration: int

    @property
    def energy(self) -> float:
        return self.power * self.duration


@dataclass(frozen=True, eq=False)
class Choices:
    """A *choice* is a slot of a preemptive appliance, or a starting slot of a block.

    Each appliance takes `need` units from among its choices, and at most `room` of each.
    """

    use: sparse.csr_array  # (slots, choices) energy in one unit
    owner: Ints  # (choices,) the appliance
    slot: Ints  # (choices,)
    bother: Floats  # (choices,) inconvenience of one unit
    room: Floats  # (choices,)
    whole: np.ndarray  # (choices,) True for a block
    need: Floats  # (appliances,)

    @cached_property
    def of_appliance(self) -> sparse.csr_array:
        """(appliances, choices): adds up each appliance's choices."""
        return summing_matrix(self.owner, len(self.need))

    def cost(self, price: Any) -> Any:
        """(choices,) what one unit costs its owner."""
        return self.use.T @ price + self.bother

    def fill(self, cost: Floats) -> Floats:
        """The followers alone: each takes its cheapest choices, the earliest among equals."""
        order = np.lexsort((cost, self.owner))
        before = np.cumsum(self.room[order]) - self.room[order]
        before -= before[np.searchsorted(self.owner, self.owner)]
        taken = np.zeros(len(cost))
        taken[order] = np.clip(self.need[self.owner] - before, 0, self.room[order])
        return np.where(taken > 1e-9, taken, 0.0)

    def marginal(self, cost: Floats) -> Floats:
        """(choices,) the cost of the dearest unit that each one's owner takes."""
        dearest = np.full(len(self.need), -np.inf)
        np.maximum.at(dearest, self.owner, np.where(self.fill(cost) > 0, cost, -np.inf))
        return dearest[self.owner]


@dataclass(frozen=True, eq=False)
class Instance:
    appliances: Sequence[Preemptive | Block]
    price_cap: Floats  # (slots,)
    peak_weight: float  # κ
    competitor_price: Any = None  # (slots,), or None for a monopoly
    other_load: Any = 0.0  # (slots,) the supplier's load that no price moves

    def __post_init__(self) -> None:
        slots = floats("price_cap", self.price_cap).size
        for name in ("price_cap", "competitor_price", "other_load"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, floats(name, getattr(self, name), (slots,)))
                require(getattr(self, name) >= 0, f"{name} must not be negative")
        require(len(self.appliances) > 0, "there must be an appliance")
        jobs = [_checked(job, f"appliance {n}", slots) for n, job in enumerate(self.appliances)]
        settle_fields(self, appliances=jobs, peak_weight=scalar("peak_weight", self.peak_weight, 0))

    @cached_property
    def choices(self) -> Choices:
        rows = []
        for number, job in enumerate(self.appliances):
            block = isinstance(job, Block)
            length, power, room = (
                (job.duration, job.power, 1) if isinstance(job, Block) else (1, 1, job.max_power)
            )
            for slot in range(job.first, job.last - length + 2):
                delay = (slot - job.first) / max(job.last - job.first, 1)
                bother = job.inconvenience * job.energy * delay
                rows.append((length, power, number, slot, bother, room, block))
        lengths, powers, owner, slots, bothers, rooms, whole = map(
            np.array, zip(*rows, strict=True)
        )
        choice = np.repeat(np.arange(len(rows)), lengths)
        hour = slots[choice] + np.arange(len(choice)) - (lengths.cumsum() - lengths)[choice]
        use = sparse.csr_array(
            (1.0 * powers[choice], (hour, choice)), (len(self.price_cap), len(rows))
        )
        need = [1.0 if isinstance(job, Block) else job.energy for job in self.appliances]
        return Choices(use, owner, slots, 1.0 * bothers, 1.0 * rooms, whole, 1.0 * np.array(need))

    @property
    def ceiling(self) -> Floats:
        """(slots,) the highest prices at which the competitor is not cheaper."""
        rival = np.inf if self.competitor_price is None else self.competitor_price
        return np.minimum(self.price_cap, rival)

    @cached_property
    def rival_cost(self) -> Floats:
        """(choices,) of one unit from the competitor; infinite if there is none."""
        if self.competitor_price is None:
            return np.full(len(self.choices.owner), np.inf)
        return self.choices.cost(self.competitor_price)

    def best_cost(self, price: Floats) -> Floats:
        """(choices,) of one unit from the cheaper supplier."""
        return np.minimum(self.choices.cost(price), self.rival_cost)


def _checked(job: Preemptive | Block, name: str, slots: int) -> Preemptive | Block:
    first, last = (whole(f"a slot of {name}", slot, -np.inf) for slot in (job.first, job.last))
    require(0 <= first <= last < slots, f"{name} needs first ≤ last < {slots}")
    bother = scalar(f"the inconvenience of {name}", job.inconvenience, 0)
    job = replace(job, first=first, last=last, inconvenience=bother)
    if isinstance(job, Block):
        power = scalar(f"the power of {name}", job.power, 0)
        job = replace(job, power=power, duration=whole(f"the duration of {name}", job.duration))
    else:
        power = scalar(f"the max_power of {name}", job.max_power, 0)
        job = replace(job, max_power=power, energy=scalar(f"the energy of {name}", job.energy))
    require(job.energy > 0, f"{name} needs some energy")
    most = (last - first + 1) * power
    short = f"{name} needs {job.energy:g} but can take only {most:g} from first to last"
    require(job.energy <= most * (1 + 1e-12), short)
    return job


def random_instance(
    rng: np.random.Generator,
    peak_weight: float,
    *,
    customers: int = 10,
    slack: float = 0.2,
    block_share: float = 0.0,
    inconvenience: float = 6.0,
    competitor: bool = False,
) -> Instance:
    """Three appliances a customer, 24 slots and a cap of 100, which the competitor also charges.

    An appliance has a power of 2 to 5 and needs 2 to 5 hours, of which a preemptive one's last is
    between half and all used. Its window is `slack` longer, rounded up, and lies anywhere in the
    day. A customer's λ is uniform from a third to five thirds of `inconvenience`.
    """
    require(0 <= slack <= 3.8, "slack must be from 0 to 3.8, so that every window fits in a day")
    appliances: list[Preemptive | Block] = []
    for bother in np.repeat(inconvenience * rng.uniform(1 / 3, 5 / 3, customers), 3):
        power, hours = rng.integers(2, 6, 2).tolist()
        unused, place, kind = rng.random(3)
        width = int(np.ceil(hours * (1 + slack) - 1e-9))
        first = int(place * (25 - width))
        window = first, first + width - 1, round(float(bother), 2)
        energy = round(power * (hours - unused / 2), 1)
        block = kind < block_share
        appliances.append(
            Block(*window, power, hours) if block else Preemptive(*window, energy, power)
        )
    cap = np.full(24, 100.0)
    return Instance(appliances, cap, peak_weight, cap if competitor else None)
