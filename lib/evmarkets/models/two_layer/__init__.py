"""Subramanian and Das: a day-ahead market, then an hourly price that parking lots respond to."""

from evmarkets.models.two_layer.cells import price_by_cells, price_by_dispatch
from evmarkets.models.two_layer.day_ahead import DayAhead, Scenarios, clear_day_ahead
from evmarkets.models.two_layer.hour import Hour, HourResult
from evmarkets.models.two_layer.milp import price_by_milp
from evmarkets.models.two_layer.networks import fit_five_bus, five_bus
from evmarkets.models.two_layer.parking import Cars, Lots
from evmarkets.models.two_layer.rolling import Node, follow_tariff, roll, settle
from evmarkets.models.two_layer.visits import Visitors, Visits

__all__ = [
    "Cars",
    "DayAhead",
    "Hour",
    "HourResult",
    "Lots",
    "Node",
    "Scenarios",
    "Visitors",
    "Visits",
    "clear_day_ahead",
    "fit_five_bus",
    "five_bus",
    "follow_tariff",
    "price_by_cells",
    "price_by_dispatch",
    "price_by_milp",
    "roll",
    "settle",
]
