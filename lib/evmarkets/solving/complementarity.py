"""Complementary slackness, the part of a follower's KKT conditions that is not linear."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from evmarkets.arrays import floats, require
from evmarkets.errors import InfeasibleError, SolveError
from evmarkets.solving.checks import AGREEMENT
from evmarkets.solving.solve import SolveResult, Status, solve

ENLARGEMENTS = (1, 10, 100, 1_000, 10_000)


@dataclass(frozen=True)
class Complementary:
    """0 ≤ slack ⊥ multiplier ≥ 0, entry by entry, with a bound on each for the big-M form."""

    slack: cp.Expression
    multiplier: cp.Expression
    slack_bound: ArrayLike
    multiplier_bound: ArrayLike
    guessed: bool = False  # True if `multiplier_bound` is not proven, and may be enlarged
    tight: cp.Expression | None = (
        None  # the big-M form's binaries, 1 where the slack is 0, for cuts
    )


def solve_complementary(
    problem: cp.Problem,
    pairs: Sequence[Complementary],
    solver: str | None = None,
    *,
    method: Literal["big_m", "sos1"] = "big_m",
    **limits: Any,
) -> SolveResult:
    """Solve `problem` subject to `pairs`. `limits`, as for `solve`, hold for each solve.

    "big_m" enlarges guessed bounds tenfold while they bind or leave no solution, until that no
    longer helps. A bound that does not bind can still hide a better optimum, so compare with
    "sos1", which ignores the bounds and needs SCIP.
    """
    require(method in ("big_m", "sos1"), f"method must be 'big_m' or 'sos1', not {method!r}")

    def attempt(extra: list[cp.Constraint], exclusive: Sequence = ()) -> SolveResult:
        whole = cp.Problem(problem.objective, [*problem.constraints, *extra])
        return solve(whole, solver, exclusive=exclusive, **limits)

    if method == "sos1":
        copies = [(cp.Variable(pair.slack.size), cp.Variable(pair.slack.size)) for pair in pairs]
        links: list[cp.Constraint] = []
        for pair, both in zip(pairs, copies, strict=True):
            for copy, side in zip(both, (pair.slack, pair.multiplier), strict=True):
                links += [copy == cp.vec(side, order="C"), copy >= 0]
        return attempt(links, copies)

    started = time.perf_counter()
    guessed = [pair for pair in pairs if pair.guessed]
    previous = math.nan
    for factor in ENLARGEMENTS:
        try:
            result = attempt([row for pair in pairs for row in _big_m(pair, factor)])
        except InfeasibleError:
            if not guessed or factor == ENLARGEMENTS[-1]:
                raise
            continue
        # A degenerate multiplier can rest on any bound; then a larger one changes nothing.
        settled = math.isclose(result.objective, previous, rel_tol=AGREEMENT, abs_tol=AGREEMENT)
        stopped = result.status is not Status.PROVEN
        if stopped or settled or not any(_binds(pair, factor) for pair in guessed):
            return replace(result, seconds=time.perf_counter() - started)
        previous = result.objective
    raise SolveError(f"a big-M still binds at {ENLARGEMENTS[-1]:,} times its guess")


def _big_m(pair: Complementary, factor: float) -> list[cp.Constraint]:
    shape = pair.slack.shape
    slack_bound = floats("slack_bound", pair.slack_bound, shape)
    multiplier_bound = floats("multiplier_bound", pair.multiplier_bound, shape)
    tight = cp.Variable(shape, boolean=True) if pair.tight is None else pair.tight
    return [
        pair.slack >= 0,
        pair.multiplier >= 0,
        pair.slack <= cp.multiply(slack_bound, 1 - tight),
        pair.multiplier <= cp.multiply(multiplier_bound * (factor if pair.guessed else 1), tight),
    ]


def _binds(pair: Complementary, factor: float) -> bool:
    bound = factor * np.asarray(pair.multiplier_bound, dtype=float)
    return bool(np.any(np.asarray(pair.multiplier.value) >= bound * (1 - 1e-4)))
