"""Melendez, Das and Kwon: a load aggregator buys a call option on an EV fleet's energy."""

from evmarkets.models.option_contract.bargaining import Outcome, Parties, QuantityError
from evmarkets.models.option_contract.contract import Contract
from evmarkets.models.option_contract.fleet import Vehicles, battery_model, schedule_fleet
from evmarkets.models.option_contract.loads import Adjustable, Loads, Shiftable, schedule_loads
from evmarkets.models.option_contract.no_hindsight import ExerciseRule, Planner, ReadyFleet
from evmarkets.models.option_contract.strike_search import best_strike, golden_section

__all__ = [
    "Adjustable",
    "Contract",
    "ExerciseRule",
    "Loads",
    "Outcome",
    "Parties",
    "Planner",
    "QuantityError",
    "ReadyFleet",
    "Shiftable",
    "Vehicles",
    "battery_model",
    "best_strike",
    "golden_section",
    "schedule_fleet",
    "schedule_loads",
]
