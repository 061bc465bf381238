"""A whole day at one node: the hourly problem rolled forward, or a fixed tariff."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evmarkets.arrays import Floats, exactly, floats, require, scalar
from evmarkets.market import Spikes
from evmarkets.models.two_layer.cells import price_by_cells
from evmarkets.models.two_layer.day_ahead import DayAhead
from evmarkets.models.two_layer.hour import Hour, HourResult, Rule
from evmarkets.models.two_layer.parking import Cars, Lots
from evmarkets.solving import solve

_SERIES = ("da_quantity", "da_price", "rt_price", "rt_low", "rt_high", "fixed_load")


@dataclass(frozen=True, eq=False)
class Node:
    """One aggregator's day. Each series is (hours,), in MW or $/MWh."""

    da_quantity: Floats
    da_price: Floats
    rt_price: Floats  # each is known only once its hour starts
    rt_low: Floats
    rt_high: Floats
    fixed_load: Floats
    lots: Lots | Cars

    def __post_init__(self) -> None:
        shape = (floats("da_price", self.da_price).size,)
        for name in _SERIES:
            object.__setattr__(self, name, floats(name, getattr(self, name), shape))

    @classmethod
    def draw(
        cls,
        market: DayAhead,
        bus: int,
        fixed_load: Floats,
        lots: Lots | Cars,
        spikes: Spikes,
        rng: np.random.Generator,
    ) -> "Node":
        """Real-time prices around the day-ahead ones, with their 10% and 90% quantiles."""
        price = market.price[bus].round(6)  # equal prices must not differ by the solver's noise
        low, high = spikes.quantile(price, 0.1), spikes.quantile(price, 0.9)
        return cls(
            market.quantity[bus], price, spikes.draw(price, rng), low, high, fixed_load, lots
        )


def roll(
    node: Node,
    method: Callable[[Hour], HourResult] = price_by_cells,
    *,
    budget_share: float = 0.3,
    rule: Rule = "neutral",
    allow_negative_price: bool = True,
) -> pd.DataFrame:
    """Set each hour's price in turn, carrying the lots' state on. Γ is a share of the later hours.

    The rows are those of `settle`, with each hour's `objective`, `regret` and `gap`. After a large
    spike only a negative price is neutral; if that is not allowed, it is an InfeasibleError.
    """
    budget_share = scalar("budget_share", budget_share, 0, 1)
    hours, lots, answers = len(node.da_price), node.lots, []
    for now in range(hours):
        ahead = {name: getattr(node, name)[now:] for name in _SERIES}
        hour = Hour(
            **ahead | {"rt_price": node.rt_price[now]},
            budget_hours=budget_share * (hours - 1 - now),
            lots=lots,
            rule=rule,
            allow_negative_price=allow_negative_price,
        )
        answers.append(_checked(method(hour), hour, f"the method's answer in hour {now}"))
        if now < hours - 1:
            lots = lots.after(answers[-1].plans)
    ev = [answer.load[0] for answer in answers] - node.fixed_load
    day = settle(node, ev, [answer.price for answer in answers])
    return day.assign(
        **{k: [getattr(a, k) for a in answers] for k in ("objective", "regret", "gap")}
    )


def _checked(answer: HourResult, hour: Hour, name: str) -> HourResult:
    require(isinstance(answer, HourResult), f"{name} is not an HourResult")
    price = scalar(f"the price of {name}", answer.price)
    plans = hour.lots.checked(answer.plans, name)
    load = hour.fixed_load + hour.lots.total(plans)
    stated = exactly(f"the load of {name}", answer.load, load.shape)
    require(np.isclose(stated, load, 1e-6, 1e-6), f"the load of {name} is not that of its plans")
    return replace(answer, price=price, plans=plans, load=stated)


def follow_tariff(
    node: Node,
    tariff: ArrayLike,
    expected: ArrayLike | None = None,
    *,
    order: ArrayLike | None = None,
    near: ArrayLike | None = None,
) -> Floats:
    """The lots' draw in MW under `tariff`, by default charging early among equal prices.

    With `expected`, an hour's price is announced as it starts, and later hours are planned on that.
    Among equal prices the lots prefer the hours that are lowest in `order`; or, given `near`, they
    take the cheapest plan whose draw is nearest to it.
    """
    require(order is None or near is None, "give order or near, not both")
    prices = floats("tariff", tariff, node.da_price.shape)
    later = prices if expected is None else floats("expected", expected, prices.shape)
    wish = floats("order", 0 if order is None else order, prices.shape)
    nudge = np.linspace(0.1, 0.9, len(wish))[wish.argsort(kind="stable").argsort()]

    def plan(lots: Lots | Cars, now: int) -> Floats:
        _, rank = np.unique(np.r_[0.0, prices[now], later[now + 1 :]], return_inverse=True)
        rank = rank[1:] - rank[0]
        if near is None:
            return lots.cheapest(rank + nudge[now:])
        return _nearest_cheapest(lots, rank, floats("near", near, prices.shape)[now:])

    lots, news = node.lots, prices != later
    plans = plan(lots, 0)
    draws = np.array(lots.total(plans))
    for now in range(1, np.flatnonzero(news).max(initial=0) + 1):
        lots = lots.after(plans)
        stands = not news[now] and isinstance(lots, Lots)  # cars are regrouped every hour
        plans = plans[:, 1:] if stands else plan(lots, now)
        draws[now:] = lots.total(plans)
    return draws


def _nearest_cheapest(lots: Lots | Cars, rank: Floats, near: Floats) -> Floats:
    """The slope of the distance is at most a quarter of a rank, so it only breaks ties."""
    plans, constraints = lots.model()
    scale = max(lots.total(lots.max_power).max(), np.abs(near).max(), 1e-9)
    draw = lots.total(plans) / scale
    cost = 16 * rank @ draw + cp.sum_squares(draw - near / scale)
    solve(cp.Problem(cp.Minimize(cost), constraints))
    return np.asarray(plans.value)


def settle(node: Node, ev: ArrayLike, price: ArrayLike | None = None) -> pd.DataFrame:
    """A row for each hour in which the lots draw `ev`; by default at the break-even price.

    `payment` is what consumers pay, `procurement` what the operator pays, and `imbalance` the rest.
    """
    day = pd.DataFrame({name: getattr(node, name) for name in _SERIES}).rename_axis("hour")
    day["ev"] = floats("ev", ev, node.da_price.shape)
    day["consumption"] = day.fixed_load + day.ev
    deviation = day.consumption - day.da_quantity
    day["procurement"] = day.da_price * day.da_quantity + day.rt_price * deviation
    given = None if price is None else floats("price", price, node.da_price.shape)
    day["price"] = day.procurement / day.consumption if given is None else given
    day["payment"] = day.price * day.consumption
    day["imbalance"] = day.payment - day.procurement
    return day
