"""CVXPY's solver interfaces, mended where they give wrong answers, with SOS1 added for SCIP."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import settings
from cvxpy.reductions.solvers.conic_solvers.scip_conif import SCIP
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC, SOLVER_MAP_QP

from evmarkets.errors import InfeasibleError
from evmarkets.solving.interrupts import InterruptibleScip

ExclusivePairs = Sequence[tuple[cp.Variable, cp.Variable]]


def interface(name: str, problem: cp.Problem, exclusive: ExclusivePairs) -> Any:
    """What to give CVXPY as its `solver`."""
    if exclusive:
        return Scip(exclusive)
    quadratic = name in SOLVER_MAP_QP and problem.is_qp() and not problem.is_lp()
    return _shared_interface(name, quadratic)


@cache  # CVXPY reuses a compiled problem only for the same object
def _shared_interface(name: str, quadratic: bool) -> Any:
    if name == "SCIP":
        return Scip()
    stock = SOLVER_MAP_QP[name] if quadratic else SOLVER_MAP_CONIC.get(name)
    if stock is None or not stock.BOUNDED_VARIABLES:
        return name
    changes = {"BOUNDED_VARIABLES": False, "name": lambda self: f"EVMARKETS_{name}"}
    return type(name, (type(stock),), changes)()


class Scip(SCIP):
    """`exclusive` lists pairs of vectors in which, entry by entry, at most one is non-zero."""

    # For a solver that takes bounds, CVXPY infers them for its own auxiliary variables, and turns
    # 0 × ∞ into a bound of 0: max(2 * (A @ x)) is pinned to 0 if A has a zero. So declare none.
    BOUNDED_VARIABLES = False

    def __init__(self, exclusive: ExclusivePairs = ()) -> None:
        super().__init__()
        self.exclusive = exclusive

    def name(self) -> str:
        return "EVMARKETS_SCIP"  # CVXPY refuses a subclass under the name of its parent

    def _add_constraints(self, model: Any, variables: list, A: Any, b: Any, dims: Any) -> list:
        rows = super()._add_constraints(model, variables, A, b, dims)
        # CVXPY drops a row with no variable left in it, so SCIP would call 0·x = 5 optimal.
        equalities = dims[settings.EQ_DIM]
        for row in range(equalities + dims[settings.LEQ_DIM]):
            miss = abs(b[row]) if row < equalities else -b[row]
            if rows[row] is None and miss > 1e-7:
                raise InfeasibleError(
                    f"the problem is infeasible: a constraint on constants misses by {miss:g}"
                )
        return rows

    def _set_params(
        self, model: Any, verbose: bool, solver_opts: Any, data: Any, dims: Any
    ) -> None:
        columns = {variable.name: variable for variable in model.getVars()}
        start = data[settings.PARAM_PROB].var_id_to_col
        for pair in self.exclusive:
            for entry in range(pair[0].size):
                model.addConsSOS1([columns[f"x_{start[side.id] + entry}"] for side in pair])
        # Bound tightening on SOS1 constraints has cut off true optima.
        model.setParam("constraints/SOS1/maxtightenbds", 0)
        super()._set_params(model, verbose, solver_opts, _as_integer(data), dims)

    def _solve(self, model: Any, variables: list, constraints: list, data: Any, dims: Any) -> dict:
        watched: Any = InterruptibleScip(model)
        answer = super()._solve(watched, variables, constraints, _as_integer(data), dims)
        answer["model"] = model
        if answer["scip_status"].endswith("limit"):
            answer["status"] = cp.USER_LIMIT if "primal" in answer else cp.SOLVER_ERROR
        bound = model.getDualbound()
        answer["bound"] = np.sign(bound) * np.inf if model.isInfinity(abs(bound)) else bound
        return answer


def _as_integer(data: dict) -> dict:
    """For an LP, CVXPY turns presolve off to read duals. SCIP's are unreliable: ask for none."""
    return {**data, settings.INT_IDX: {0}}
