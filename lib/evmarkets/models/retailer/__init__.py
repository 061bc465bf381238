"""Rassaei, Soh and Chua: a retailer steers its customers' vehicles in a two-settlement market."""

from evmarkets.models.retailer.algorithm import (
    CORRECTED,
    PRINTED,
    Negotiation,
    Rules,
    algorithm_1,
    directions,
    price_threshold,
)
from evmarkets.models.retailer.ledger import Losses, simulate
from evmarkets.models.retailer.policies import (
    day_ahead_plan,
    fixed_plan,
    perfect_foresight,
    replanning,
    uncontrolled,
)
from evmarkets.models.retailer.reference import alter_demand, shape_demand, vehicle_constraints
from evmarkets.models.retailer.setting import Customers, Day, Year

__all__ = [
    "CORRECTED",
    "PRINTED",
    "Customers",
    "Day",
    "Losses",
    "Negotiation",
    "Rules",
    "Year",
    "algorithm_1",
    "alter_demand",
    "day_ahead_plan",
    "directions",
    "fixed_plan",
    "perfect_foresight",
    "price_threshold",
    "replanning",
    "shape_demand",
    "simulate",
    "uncontrolled",
    "vehicle_constraints",
]
