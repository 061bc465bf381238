"""The market that the fleet bids into, and a certified clearing of it. Units: MW, MWh, $/MWh."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import cvxpy as cp
import numpy as np

from evmarkets.arrays import Floats, floats, require
from evmarkets.errors import InfeasibleError
from evmarkets.flex import Envelope, envelope_constraints
from evmarkets.flex.envelope import battery_envelope
from evmarkets.market import Network
from evmarkets.solving import Status, certify_follower, marginal_cost, solve
from evmarkets.solving.solve import relative_gap, status_at

Payment = Literal["as_offered", "at_lmp"]  # the slides' f1 and f2


@dataclass(frozen=True, eq=False)
class Fleets:
    """One pooled battery for each entry of `node`, all run by one operator."""

    node: Any  # (fleets,) bus positions
    initial: Any  # (fleets,) the level before slot 0
    max_charge: Any  # (fleets,)
    max_discharge: Any  # (fleets,)
    net_arrivals: Any  # (fleets, slots) charge that drives in, less charge that drives out
    min_level: Any  # (fleets, slots) after each slot
    max_level: Any  # (fleets, slots)
    bid_range: Any  # (fleets, 2) the lowest and highest price that it may bid for charging
    offer_range: Any  # (fleets, 2) and offer for discharging

    def __post_init__(self) -> None:
        count, slots = np.size(self.node), floats("net_arrivals", self.net_arrivals).shape[-1]
        shapes = [(count,)] * 4 + [(count, slots)] * 3 + [(count, 2)] * 2
        for field, shape in zip(fields(self), shapes, strict=True):
            object.__setattr__(
                self, field.name, floats(field.name, getattr(self, field.name), shape)
            )
        object.__setattr__(self, "node", self.node.astype(int))
        require(count > 0, "there must be a fleet")
        for name in ("bid_range", "offer_range"):
            wrong = np.diff(getattr(self, name))[:, 0] < 0
            require(~wrong, f"fleet {wrong.argmax()} has a {name} that runs backward")
        require(np.minimum(self.max_charge, self.max_discharge) >= 0, "a power limit is negative")
        self.envelope()  # an impossible fleet is refused at once

    def envelope(self) -> Envelope:
        """Of charge less discharge."""
        power = -self.max_discharge[:, None], self.max_charge[:, None]
        return battery_envelope("fleet", self, power, 1.0)


@dataclass(frozen=True, eq=False)
class Market:
    """Producers offer at the linear costs of `network`'s generators."""

    network: Network
    demand: Floats  # (buses, slots) without the fleets
    fleets: Fleets
    payment: Payment = "at_lmp"  # for discharging; charging is always at the nodal price

    def __post_init__(self) -> None:
        network, nodes = self.network, self.fleets.node
        shape = network.buses, self.fleets.net_arrivals.shape[1]
        object.__setattr__(self, "demand", floats("demand", self.demand, shape))
        require(self.payment in ("as_offered", "at_lmp"), "payment is as_offered or at_lmp")
        require((nodes >= 0) & (nodes < network.buses), "a fleet's node is not in the network")
        plain = [network.generators.quadratic_cost, network.lines.shift, network.shunt]
        plain += [np.isfinite(network.lines.angle_min), np.isfinite(network.lines.angle_max)]
        require(
            not any(x.any() for x in plain),
            "costs must be linear, with no shift, shunt or angle limit",
        )
        require(not len(network.generators.pieces), "costs must be linear, and not piecewise")
        require(network.dc_lines is None, "bidding cannot be modelled with a DC line")
        require(np.isfinite(network.generators.max_mw), "every producer needs a finite capacity")

    def operate(self) -> "Operation":
        """New variables for the clearing's quantities, and its constraints."""
        network, fleets, slots = self.network, self.fleets, self.demand.shape[1]
        output = cp.Variable((len(network.generators.bus), slots))
        charge, discharge = (cp.Variable((len(fleets.node), slots)) for _ in range(2))
        grid = network.power_flow(output)
        balance = grid.supply + network.at_buses(fleets.node) @ (discharge - charge) == self.demand
        limits = [charge >= 0, charge <= fleets.max_charge[:, None]]
        limits += [discharge >= 0, discharge <= fleets.max_discharge[:, None]]
        cost = cp.sum(network.generators.linear_cost @ output)
        constraints = [balance, *grid.constraints, *limits]
        return Operation(output, charge, discharge, grid.flow, cost, balance, constraints)


@dataclass(frozen=True, eq=False)
class Operation:
    output: cp.Variable  # (producers, slots)
    charge: cp.Variable  # (fleets, slots) G2V
    discharge: cp.Variable  # (fleets, slots) V2G
    flow: Any  # (lines, slots), or None
    production_cost: cp.Expression
    balance: cp.Constraint
    constraints: list[cp.Constraint]

    def as_bid_cost(self, bid: Floats, offer: Floats) -> cp.Expression:
        """What the clearing minimises."""
        return self.production_cost + cp.sum(
            cp.multiply(offer, self.discharge) - cp.multiply(bid, self.charge)
        )


@dataclass(frozen=True, eq=False)
class Clearing:
    bid: Floats  # (fleets, slots)
    offer: Floats  # (fleets, slots)
    charge: Floats  # (fleets, slots)
    discharge: Floats  # (fleets, slots)
    output: Floats  # (producers, slots)
    price: Floats  # (buses, slots)
    profit: float  # $, the fleets'
    production_cost: float  # $
    consumer_payment: float  # $, of the other demand at nodal prices
    regret: float  # $ by which the market could clear these bids more cheaply
    bound: float = math.inf  # no bids earn more

    @classmethod
    def certified(
        cls, market: Market, solved: Operation, bid: Floats, offer: Floats, price: Floats
    ) -> "Clearing":
        """Clears the market alone at these bids, and checks the quantities and then the prices."""
        alone, claimed = market.operate(), np.asarray(solved.as_bid_cost(bid, offer).value).item()
        cost = alone.as_bid_cost(bid, offer)
        regret = certify_follower(cp.Problem(cp.Minimize(cost), alone.constraints), claimed)
        # Prices are duals of the balance exactly if paying them in its place changes nothing.
        supply, demand = alone.balance.args
        priced = cp.Minimize(cost + cp.sum(cp.multiply(price, demand - supply)))
        others = [row for row in alone.constraints if row is not alone.balance]
        boxed = [
            cp.abs(supply)
            <= 10 * (np.abs(market.demand).sum() + market.network.generators.max_mw.sum())
        ]
        certify_follower(cp.Problem(priced, others + boxed), claimed, tolerance=1e-4)

        charge, discharge, output = (
            np.asarray(x.value) for x in (solved.charge, solved.discharge, solved.output)
        )
        own_price = price[market.fleets.node]
        paid = offer if market.payment == "as_offered" else own_price
        profit = float(np.sum(paid * discharge - own_price * charge))
        produced = float(np.sum(market.network.generators.linear_cost @ output))
        payment = float(np.sum(price * market.demand))
        return cls(bid, offer, charge, discharge, output, price, profit, produced, payment, regret)

    def with_bound(self, bound: float) -> "Clearing":
        return replace(self, bound=max(bound, self.profit))

    @property
    def gap(self) -> float:
        return relative_gap(self.profit, self.bound)

    @property
    def status(self) -> Status:
        return status_at(self.gap)


def price_taking(market: Market) -> Clearing:
    """Fleets that plan on the prices as given, which is the plan of least production cost.

    They bid and offer the nodal price, whatever their ranges allow.
    """
    operation = market.operate()
    levels = envelope_constraints(market.fleets.envelope(), operation.charge - operation.discharge)
    try:
        solve(cp.Problem(cp.Minimize(operation.production_cost), operation.constraints + levels))
    except InfeasibleError:
        cause = "producers and lines cannot serve the demand and the fleets"
        raise InfeasibleError(cause) from None
    price = marginal_cost(operation.balance)
    net = np.asarray((operation.charge - operation.discharge).value)
    operation.charge.value, operation.discharge.value = np.maximum(net, 0), np.maximum(-net, 0)
    own_price = price[market.fleets.node]
    return Clearing.certified(market, operation, own_price, own_price, price)
