"""Marcotte and co-authors: a supplier prices the hours so that appliances leave its peak."""

from evmarkets.models.peak_pricing.answers import Answer, base_case, best_tariff, respond
from evmarkets.models.peak_pricing.default_search import search
from evmarkets.models.peak_pricing.heuristics import (
    divide_and_stitch,
    lower_after_peak,
    search_peak,
    shift_schedules,
)
from evmarkets.models.peak_pricing.instance import Block, Instance, Preemptive, random_instance
from evmarkets.models.peak_pricing.mip import printed_mip, strong_mip

__all__ = [
    "Answer",
    "Block",
    "Instance",
    "Preemptive",
    "base_case",
    "best_tariff",
    "divide_and_stitch",
    "lower_after_peak",
    "printed_mip",
    "random_instance",
    "respond",
    "search",
    "search_peak",
    "shift_schedules",
    "strong_mip",
]
