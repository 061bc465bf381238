import json
import math
import os
from contextlib import nullcontext
from pathlib import Path

import cvxpy as cp
import highspy
import numpy as np
import pytest

from evmarkets.errors import InfeasibleError, InputError, SolveError, UnboundedError
from evmarkets.solving import (
    Complementary,
    Status,
    certify_follower,
    checks,
    cross_check,
    interfaces,
    marginal_cost,
    parallel_map,
    solve,
    solve_complementary,
)
from evmarkets.solving.solve import check_residuals, status_at

both_solvers = pytest.mark.parametrize("solver", ["SCIP", "HIGHS"])


def market_split(slack=True):
    """Equality knapsacks after Cornuéjols and Dawande: no solver closes them at the root."""
    weights = np.random.default_rng(0).integers(0, 100, (4, 30))
    chosen = cp.Variable(30, boolean=True)
    miss = weights @ chosen - weights.sum(axis=1) // 2
    if slack:
        return cp.Problem(cp.Maximize(1000 - cp.norm1(miss))), chosen
    return cp.Problem(cp.Maximize(1000 + cp.sum(chosen)), [miss == 0]), chosen


@both_solvers
def test_knapsack_is_proven(solver):
    take = cp.Variable(3, boolean=True)
    problem = cp.Problem(cp.Maximize(7 + [6, 10, 12] @ take), [[1, 2, 3] @ take <= 5])
    result = solve(problem, solver.lower())
    assert (result.status, result.solver, result.gap) == (Status.PROVEN, solver, 0)
    assert result.objective == result.bound == pytest.approx(29)
    assert take.value == pytest.approx([0, 1, 1])


def test_default_solver_follows_the_kind_of_model():
    x, n = cp.Variable(), cp.Variable(integer=True)
    assert solve(cp.Problem(cp.Minimize(n), [n >= 0.5])).solver == "SCIP"
    assert solve(cp.Problem(cp.Minimize(x), [x >= 0.5])).solver == "HIGHS"
    assert solve(cp.Problem(cp.Minimize(x**2), [x >= 0.5])).solver == "CLARABEL"


@both_solvers
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("impossible", [lambda x: 0 * x == 5, lambda x: 0 * x >= 5])
def test_an_impossible_empty_row_is_infeasible(solver, integer, impossible):
    x = cp.Variable(integer=integer)
    with pytest.raises(InfeasibleError):
        solve(cp.Problem(cp.Minimize(x), [x >= 0, impossible(x)]), solver)


def test_residuals_catch_what_a_solver_ignores(monkeypatch):
    monkeypatch.setattr(interfaces.Scip, "_add_constraints", interfaces.SCIP._add_constraints)
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x), [x >= 0, (0 * x == 5).set_label("balance")])
    with pytest.raises(SolveError, match="breaks constraint balance by 5"):
        solve(problem, "SCIP")
    assert x.value is None


@pytest.mark.parametrize("solver", ["SCIP", "HIGHS", "SCIPY", "CLARABEL"])
def test_no_false_bound_is_inferred_through_a_matrix_with_zeros(solver):
    x = cp.Variable(2)
    profit = 5 * cp.sum(x) - cp.max(2 * (np.eye(2) @ x))
    result = solve(cp.Problem(cp.Maximize(profit), [x >= 0, x <= 3]), solver)
    assert result.objective == pytest.approx(24)


@pytest.mark.parametrize("solver", ["SCIP", "HIGHS", "CLARABEL", "OSQP"])
def test_declared_bounds_hold_in_a_quadratic_program(solver):
    x = cp.Variable(2, bounds=[1, 3])
    result = solve(cp.Problem(cp.Minimize(cp.sum_squares(x - [0, 5]))), solver)
    assert result.objective == pytest.approx(5, rel=1e-4)


@both_solvers
@pytest.mark.parametrize("integer", [False, True])
def test_unbounded_is_told_from_infeasible(solver, integer):
    x, y = cp.Variable(integer=integer), cp.Variable(2, integer=integer)
    with pytest.raises(UnboundedError):
        solve(cp.Problem(cp.Minimize(x), [x <= 1]), solver)
    with pytest.raises(UnboundedError):
        solve(cp.Problem(cp.Maximize(x + y[0]), [x - y[0] <= 1, y >= 0, y[1] <= 2]), solver)
    with pytest.raises(InfeasibleError, match=r"infeasible$"):
        solve(cp.Problem(cp.Minimize(x), [y[0] - y[1] >= 1, y[1] - y[0] >= 1]), solver)


@both_solvers
@pytest.mark.parametrize("limit", [1e4, np.int32(5), 1e30, math.inf])
def test_a_limit_may_be_any_whole_number(solver, limit):
    x = cp.Variable(integer=True)
    problem = cp.Problem(cp.Minimize(x), [x >= 1.5])
    assert solve(problem, solver, node_limit=limit, time_limit=limit).objective == 2
    with pytest.raises(InputError, match="node_limit must be a whole number"):
        solve(problem, solver, node_limit=2.5)


@pytest.mark.parametrize(
    ("size", "miss", "passes"),
    [(0.1, 9e-6, True), (0.1, 2e-5, False), (1e3, 9e-3, True), (1e3, 2e-2, False)],
)
def test_a_residual_may_be_a_hundred_thousandth_of_its_terms(size, miss, passes):
    x = cp.Variable(2, value=[0, size + miss])
    problem = cp.Problem(cp.Minimize(0), [x[:0] >= 0, x >= 0, x <= [np.inf, size]])
    with nullcontext() if passes else pytest.raises(SolveError, match="constraint number 2"):
        check_residuals(problem, "SCIP")
    assert (x.value is not None) == passes


@both_solvers
def test_a_limit_with_a_solution_gives_bound_and_gap(solver):
    problem, chosen = market_split()
    result = solve(problem, solver, node_limit=2)
    assert result.status is Status.STOPPED_WITH_SOLUTION
    assert result.objective < result.bound == pytest.approx(1000)
    assert result.gap == pytest.approx((1000 - result.objective) / result.objective)
    assert chosen.value == pytest.approx(np.rint(chosen.value), abs=1e-6)


@both_solvers
@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"node_limit": 2}])
def test_a_limit_without_a_solution_is_a_result(solver, limit):
    problem, chosen = market_split(slack=False)
    chosen.value = np.ones(30)
    result = solve(problem, solver, **limit)
    assert result.status is Status.STOPPED_WITHOUT_SOLUTION
    assert math.isnan(result.objective)
    assert result.gap == math.inf
    assert result.bound > 1000
    assert chosen.value is None


@both_solvers
def test_a_time_limit_keeps_the_incumbent(solver):
    weights = np.random.default_rng(0).integers(0, 100, (8, 70))  # far beyond any solver
    miss = weights @ cp.Variable(70, boolean=True) - weights.sum(axis=1) // 2
    result = solve(cp.Problem(cp.Minimize(cp.norm1(miss))), solver, time_limit=1.5)
    assert result.status is Status.STOPPED_WITH_SOLUTION
    assert result.bound < result.objective


def test_bad_options_are_named():
    x = cp.Variable(integer=True)
    problem = cp.Problem(cp.Minimize(x), [x >= 0])
    with pytest.raises(InputError, match=r"'gurobbi' is not installed.*HIGHS"):
        solve(problem, "gurobbi")
    with pytest.raises(InputError, match="time_limit must not be negative"):
        solve(problem, time_limit=-1)
    with pytest.raises(SolveError, match="CLARABEL cannot solve"):
        solve(problem, "CLARABEL")


def dispatch(demand, solver):
    output = cp.Variable(2, nonneg=True)
    balance = cp.sum(output) == demand
    problem = cp.Problem(cp.Minimize([20, 50] @ output), [balance, output <= 100])
    return solve(problem, solver).objective, balance


@pytest.mark.parametrize("solver", ["HIGHS", "CLARABEL"])
@pytest.mark.parametrize(("demand", "price"), [(60, 20), (150, 50)])
def test_marginal_cost_is_the_cost_of_one_more_unit(solver, demand, price):
    cost, balance = dispatch(demand, solver)
    assert dispatch(demand + 1, solver)[0] - cost == pytest.approx(price, rel=1e-5)
    assert marginal_cost(balance) == pytest.approx(price, rel=1e-5)


def test_scip_gives_no_prices():
    with pytest.raises(SolveError, match="HiGHS or Clarabel"):
        marginal_cost(dispatch(60, "SCIP")[1])


def test_cross_check_raises_on_disagreement(monkeypatch):
    x = cp.Variable(integer=True)
    problem = cp.Problem(cp.Minimize(x), [x >= 1.5])
    assert cross_check(problem).objective == pytest.approx(2)
    other = cp.Problem(cp.Minimize(x), [x >= 2.5])
    monkeypatch.setattr(checks, "solve", lambda p, s: solve(p if s == "SCIP" else other, s))
    with pytest.raises(SolveError, match=r"disagree: HIGHS 3 .*SCIP 2"):
        cross_check(problem)


class PeakPricing:
    """A leader's tariff over appliances that each follow their own linear program."""

    def __init__(self):
        case = json.loads(
            (Path(__file__).parent / "cases/peak_pricing_1.json").read_text(encoding="utf-8")
        )
        self.expected = case["expected"]["objective"]
        self.price = cp.Variable(8)
        self.pairs, self.uses, revenue, load = [], [], 0, 0
        constraints = [self.price >= 0, self.price <= case["price_cap"]]
        for job in case["appliances"]:
            hours = np.arange(job["first"], job["last"] + 1)
            bother = job["inconvenience"] * job["energy"] * np.linspace(0, 1, len(hours))
            use, rent, value = cp.Variable(len(hours)), cp.Variable(len(hours)), cp.Variable()
            cap, dearest = job["max_power"], 100 + bother[-1]
            constraints.append(cp.sum(use) == job["energy"])
            self.pairs += [
                Complementary(use, self.price[hours] + bother + rent - value, cap, dearest),
                Complementary(cap - use, rent, cap, dearest),
            ]
            revenue += job["energy"] * value - cap * cp.sum(rent) - bother @ use
            load += np.eye(8)[:, hours] @ use
            self.uses.append((job, hours, bother, use))
        profit = revenue - case["peak_weight"] * cp.max(load)
        self.problem = cp.Problem(cp.Maximize(profit), constraints)


@pytest.mark.parametrize(
    ("solver", "method"), [("SCIP", "sos1"), ("SCIP", "big_m"), ("HIGHS", "big_m")]
)
def test_a_known_bilevel_optimum_is_found_and_certified(solver, method):
    model = PeakPricing()
    result = solve_complementary(model.problem, model.pairs, solver, method=method)
    assert result.objective == pytest.approx(model.expected, rel=1e-5)
    for job, hours, bother, use in model.uses:
        cost = model.price.value[hours] + bother
        alone = cp.Variable(len(hours), bounds=[0, job["max_power"]])
        follower = cp.Problem(cp.Minimize(cost @ alone), [cp.sum(alone) == job["energy"]])
        assert certify_follower(follower, cost @ use.value) == pytest.approx(0, abs=1e-3)


def test_sos1_bound_tightening_is_off(monkeypatch):
    seen = []
    original = interfaces.SCIP._solve

    def spy(self, model, *rest):
        seen.append(model.getParam("constraints/SOS1/maxtightenbds"))
        return original(self, model, *rest)

    monkeypatch.setattr(interfaces.SCIP, "_solve", spy)
    model = PeakPricing()
    solve_complementary(model.problem, model.pairs, method="sos1")
    assert seen == [0]


def test_a_follower_with_regret_is_refused():
    x = cp.Variable(bounds=[1, 2])
    with pytest.raises(SolveError, match=r"given 1\.5 but reaches 1 alone"):
        certify_follower(cp.Problem(cp.Minimize(x)), 1.5)


@pytest.mark.parametrize(
    ("guessed", "least", "optimum"), [(False, 0, 2), (True, 0, 150), (True, 30, 150)]
)
def test_a_guessed_big_m_is_enlarged_while_it_binds(guessed, least, optimum):
    slack, multiplier = cp.Variable(), cp.Variable()
    problem = cp.Problem(cp.Maximize(multiplier + slack), [multiplier <= 150, multiplier >= least])
    result = solve_complementary(problem, [Complementary(slack, multiplier, 1, 2, guessed)])
    assert result.objective == pytest.approx(optimum)


def test_a_big_m_that_never_stops_binding_is_an_error():
    slack, multiplier = cp.Variable(), cp.Variable()
    with pytest.raises(SolveError, match="still binds"):
        solve_complementary(
            cp.Problem(cp.Maximize(multiplier)), [Complementary(slack, multiplier, 1, 2, True)]
        )


def test_parallel_map_keeps_order_and_uses_other_processes():
    def draw(seed):
        return np.random.default_rng(seed).random(), os.getpid()

    serial, parallel = (np.array(parallel_map(draw, range(6), jobs)) for jobs in (1, 2))
    assert serial[:, 0].tolist() == parallel[:, 0].tolist()
    assert os.getpid() not in parallel[:, 1]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_failed_point_is_not_dropped(jobs):
    with pytest.raises(ZeroDivisionError, match="at point 1 of the sweep"):
        parallel_map(lambda x: 1 / x, [1, 0, 2], jobs)


def test_highs_gets_one_thread_whatever_others_ask_of_it(monkeypatch):
    x = cp.Variable(3, integer=True)
    problem, threads = cp.Problem(cp.Maximize(cp.sum(x)), [x <= 1.5]), []
    run = highspy.Highs.run
    monkeypatch.setattr(
        highspy.Highs, "run", lambda self: threads.append(self.getOptions().threads) or run(self)
    )
    for _ in range(2):
        assert problem.solve("HIGHS", threads=3) == solve(problem, "HIGHS").objective == 3
    assert threads == [3, 1, 3, 1]


def test_only_a_closed_gap_is_a_proof():
    assert [status_at(gap) is Status.PROVEN for gap in (0, 1e-5, 2e-5)] == [True, True, False]


def test_sos1_on_another_solver_is_refused():
    x, y = cp.Variable(1), cp.Variable(1)
    with pytest.raises(InputError, match="SOS1 constraints need SCIP"):
        solve(cp.Problem(cp.Minimize(0), [x == y]), "HIGHS", exclusive=[(x, y)])


def test_a_big_m_stops_growing_once_that_changes_next_to_nothing():
    slack, multiplier = cp.Variable(), cp.Variable()
    problem = cp.Problem(cp.Maximize(1e-3 * multiplier + 1e6 - slack))  # it rests on any bound
    solve_complementary(problem, [Complementary(slack, multiplier, 1, 2, True)], "HIGHS")
    assert multiplier.value == pytest.approx(20)
