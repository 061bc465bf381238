"""Xu, Deng, Hu, Song and Wang: a utility prices aggregators that it knows only by their meters."""

from evmarkets.models.data_driven.aggregators import Aggregator, direct_control, draw_aggregator
from evmarkets.models.data_driven.inverse import Observations, Plausible
from evmarkets.models.data_driven.ordering import ordered_tariff
from evmarkets.models.data_driven.reference import algorithm_1, algorithm_1_rounds, exact_worst_case
from evmarkets.models.data_driven.robust import robust_tariff, turns_tariff
from evmarkets.models.data_driven.swarm import hpsom
from evmarkets.models.data_driven.worst_case import WorstCase, fast_worst_case, worst_case_bound

__all__ = [
    "Aggregator",
    "Observations",
    "Plausible",
    "WorstCase",
    "algorithm_1",
    "algorithm_1_rounds",
    "direct_control",
    "draw_aggregator",
    "exact_worst_case",
    "fast_worst_case",
    "hpsom",
    "ordered_tariff",
    "robust_tariff",
    "turns_tariff",
    "worst_case_bound",
]
