"""Reading prices from a solved problem, and second opinions on an optimum."""

import math

import cvxpy as cp
import numpy as np

from evmarkets.arrays import Floats, require
from evmarkets.errors import SolveError
from evmarkets.solving.solve import SolveResult, Status, solve

AGREEMENT = 1e-6


def marginal_cost(balance: cp.Constraint) -> Floats:
    """The rise in least cost for one more unit of demand in `supply == demand`.

    Write the constraint with a CVXPY expression for supply on the left. CVXPY's dual is the
    negative of this price. In a maximisation it is the fall in the objective.
    """
    require(isinstance(balance, cp.constraints.Equality), "a price needs `supply == demand`")
    if balance.dual_value is None:
        raise SolveError("no prices: solve the problem, without integers, on HiGHS or Clarabel")
    return -np.asarray(balance.dual_value, dtype=float)


def value_of(expression: cp.Expression) -> float:
    """The number that a scalar expression comes to."""
    return float(np.asarray(expression.value).item())


def cross_check(problem: cp.Problem, solvers: tuple[str, ...] = ("HIGHS", "SCIP")) -> SolveResult:
    """Solve on each solver, raise unless all prove one optimum, and return the last result."""
    results = [solve(problem, solver) for solver in solvers]
    last = results[-1]
    for result in results:
        agrees = math.isclose(
            result.objective, last.objective, rel_tol=AGREEMENT, abs_tol=AGREEMENT
        )
        if result.status is not Status.PROVEN or not agrees:
            found = ", ".join(f"{r.solver} {r.objective:.9g} ({r.status})" for r in results)
            raise SolveError(f"the solvers disagree: {found}")
    return last


def certify_follower(follower: cp.Problem, claimed: float, *, tolerance: float = 1e-5) -> float:
    """Solve the follower alone at the leader's decision, and return its regret.

    `claimed` is the follower's objective in the bilevel answer. It is a SolveError if that differs
    from the follower's own optimum by more than `tolerance`, relative to the optimum (or to 1).
    """
    best = solve(follower).objective
    regret = best - claimed if isinstance(follower.objective, cp.Maximize) else claimed - best
    if not abs(regret) <= tolerance * max(1.0, abs(best)):
        raise SolveError(
            f"not a bilevel solution: the follower is given {claimed:.9g} "
            f"but reaches {best:.9g} alone"
        )
    return regret
