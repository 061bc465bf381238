"""Ours beside PyPSA, PYPOWER and ScenarioReducer, from plain arrays to the answer."""

import logging
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pypower.api import case118, ppoption, rundcopf
from ScenarioReducer import Fast_forward

from benchmarks import samples
from benchmarks.timing import Comparison, Timed, best_of
from evmarkets.arrays import Floats
from evmarkets.flex import Fleet, cheapest_schedule
from evmarkets.market import Generators, Lines, Network, dispatch, reduce_scenarios
from evmarkets.models.charging import plan_charging

PYPSA = "PyPSA with HiGHS"


def _pypsa_network(snapshots: int) -> Any:
    import pypsa  # in the extra `peers`

    for talker in ("pypsa", "linopy"):
        logging.getLogger(talker).setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", category=FutureWarning)
    network = pypsa.Network()
    network.set_snapshots(range(snapshots))
    return network


def _optimise(network: Any, method: str) -> None:
    """In memory, and with nothing printed."""
    options = {"threads": 1, "output_flag": False, "solver": method}
    status, _ = network.optimize(
        log_to_console=False,
        solver_name="highs",
        io_api="direct",
        solver_options=options,
        include_objective_constant=False,
    )
    assert status == "ok"


def _at_its_best(work: Callable[[str], Any]) -> Timed:
    """With whichever of HiGHS's two methods is quicker."""
    runs = [best_of(3, partial(work, method)) for method in ("simplex", "ipm")]
    return min(runs, key=lambda run: run.seconds)


def charging() -> Iterator[Comparison]:
    fleet, price = samples.night(1000)

    def ours() -> float:
        plans = cheapest_schedule(Fleet(**vars(fleet)).envelope(96, 0.25), price)
        return float(plans.sum(axis=0) @ price) / 4e3

    site_kw, tables = samples.site_kw(fleet), samples.as_tables(fleet, price)
    for work, method, limit, goal in [
        ("1,000 vehicles × 96 slots under a price", ours, np.inf, 200),
        ("the same with a site limit", lambda: plan_charging(*tables, site_kw).cost, site_kw, 3),
    ]:
        mine = best_of(50 if method is ours else 5, method)
        theirs = _at_its_best(partial(_pypsa_charging, fleet, price, limit))
        np.testing.assert_allclose(mine.value, theirs.value, rtol=1e-6)
        yield Comparison(work, PYPSA, theirs.seconds, mine.seconds, goal)


def _pypsa_charging(fleet: Fleet, price: Floats, site_kw: float, method: str) -> float:
    """A vehicle is a consuming generator with a fixed sum of energy: one variable a slot."""
    network, hours = _pypsa_network(96), np.arange(96)[:, None] / 4
    network.snapshot_weightings = network.snapshot_weightings / 4
    network.add("Bus", "site")
    supply = min(site_kw, fleet.max_kw.sum())
    network.add("Generator", "grid", bus="site", p_nom=supply, marginal_cost=price / 1e3)
    names = [f"vehicle {number}" for number in range(len(fleet))]
    parked = pd.DataFrame(
        1.0 * ((fleet.arrival <= hours) & (hours < fleet.departure)), columns=names
    )
    need = {"e_sum_min": fleet.energy_kwh, "e_sum_max": fleet.energy_kwh}
    network.add(
        "Generator", names, bus="site", sign=-1, p_nom=fleet.max_kw, p_max_pu=parked, **need
    )
    _optimise(network, method)
    return float(network.objective)


def ieee_118() -> dict[str, Any]:
    """PYPOWER's copy of the case, with linear costs and with line limits that bind.

    It comes with quadratic costs, most of them equal, and with no limit that matters.
    """
    case, rng = case118(), np.random.default_rng(0)
    case["gencost"][:, 5] += rng.uniform(0, 10, len(case["gen"]))
    case["gencost"][:, 4] = 0
    case["branch"][:, 5] = rng.uniform(
        180, 220, len(case["branch"])
    )  # equal ones leave prices open
    return case


def as_network(case: dict[str, Any]) -> Network:
    bus, gen, branch = case["bus"], case["gen"], case["branch"]
    reactance = branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8])
    lines = Lines(branch[:, 0] - 1, branch[:, 1] - 1, case["baseMVA"] / reactance, branch[:, 5])
    return Network(bus[:, 2], lines, Generators(gen[:, 0] - 1, gen[:, 8], case["gencost"][:, 5]))


def nodal_prices() -> Iterator[Comparison]:
    case = ieee_118()
    demand = np.outer(case["bus"][:, 2], samples.load_shape(24))

    def pypower() -> Floats:
        prices, options = [], ppoption(VERBOSE=0, OUT_ALL=0)
        for load in demand.T:
            case["bus"][:, 2] = load
            prices.append(rundcopf(case, options)["bus"][:, 13])
        return np.transpose(prices)

    ours = best_of(10, lambda: dispatch(as_network(case), demand).price)
    assert np.ptp(ours.value, axis=0).min() > 1, "the lines must bind"
    with warnings.catch_warnings(action="ignore"):
        peers = {
            PYPSA: _at_its_best(partial(_pypsa_prices, as_network(case), demand)),
            "PYPOWER, hour by hour": best_of(3, pypower),
        }
    for name, theirs in peers.items():
        np.testing.assert_allclose(ours.value, theirs.value, atol=0.01)
        work = "dispatch and nodal prices, IEEE 118-bus, 24 hours"
        yield Comparison(work, name, theirs.seconds, ours.seconds, 3)


def _pypsa_prices(grid: Network, demand: Floats, method: str) -> Floats:
    def numbered(count: int) -> np.ndarray:
        return np.arange(count).astype(str)

    network, buses = _pypsa_network(demand.shape[1]), numbered(grid.buses)
    lines, plants = grid.lines, grid.generators
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(demand.T, columns=buses))
    ends = {"bus0": buses[lines.start], "bus1": buses[lines.end]}
    network.add(
        "Line", numbered(len(lines.start)), x=1 / lines.susceptance, s_nom=lines.limit, **ends
    )
    offers = {"p_nom": plants.max_mw, "marginal_cost": plants.linear_cost}
    network.add("Generator", numbered(len(plants.bus)), bus=buses[plants.bus], **offers)
    _optimise(network, method)
    return network.buses_t.marginal_price[buses].to_numpy().T


def reduction() -> Iterator[Comparison]:
    days = samples.daily_profiles(2000)
    ours = best_of(5, lambda: reduce_scenarios(days, 20))
    # It takes a scenario a column; in Fortran order each one is contiguous, which is quicker.
    theirs = best_of(3, lambda: Fast_forward(days.T, np.full(2000, 1 / 2000)).reduce(2.0, 20))
    np.testing.assert_allclose(days[ours.value.indices], theirs.value[0].T)
    np.testing.assert_allclose(ours.value.probabilities, theirs.value[1])
    work = "2,000 daily profiles reduced to 20"
    yield Comparison(work, "ScenarioReducer with numba", theirs.seconds, ours.seconds, 2)
