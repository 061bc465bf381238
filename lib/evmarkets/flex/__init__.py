"""Flexible loads: envelopes, fleets and their cheapest schedules."""

from evmarkets.flex.envelope import Envelope, ImpossibleEnvelopeError
from evmarkets.flex.fleet import Fleet, Travel, commuter_fleet
from evmarkets.flex.reference import envelope_constraints, reference_schedule
from evmarkets.flex.schedules import cheapest_schedule, replanned_schedule, uncontrolled_schedule
from evmarkets.flex.stays import Stays

__all__ = [
    "Envelope",
    "Fleet",
    "ImpossibleEnvelopeError",
    "Stays",
    "Travel",
    "cheapest_schedule",
    "commuter_fleet",
    "envelope_constraints",
    "reference_schedule",
    "replanned_schedule",
    "uncontrolled_schedule",
]
