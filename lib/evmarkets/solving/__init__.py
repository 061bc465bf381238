"""The one place that calls a solver, and the parallel map."""

from evmarkets.solving.checks import certify_follower, cross_check, marginal_cost
from evmarkets.solving.complementarity import Complementary, solve_complementary
from evmarkets.solving.parallel import parallel_map
from evmarkets.solving.solve import SolveResult, Status, solve

__all__ = [
    "Complementary",
    "SolveResult",
    "Status",
    "certify_follower",
    "cross_check",
    "marginal_cost",
    "parallel_map",
    "solve",
    "solve_complementary",
]
