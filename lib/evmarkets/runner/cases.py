"""`evmarkets solve`: from a case file to a model, and from its answer to JSON."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from evmarkets.errors import DataWarning, InputError, SolveError
from evmarkets.market import Generators, Lines, Network, dispatch
from evmarkets.models import option_contract, peak_pricing, two_layer, v2g_bidding
from evmarkets.readers import case_files, read_network
from evmarkets.solving import Status

NODE_LIMIT = 20_000


def solve_case(path: Path) -> dict[str, Any]:
    case = case_files.read_case(path)
    try:
        answer = _SOLVERS[case.model](case, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except SolveError as error:
        raise SolveError(f"{path}: {error}") from None
    return {"model": case.model} | {name: _plain(value) for name, value in answer.items()}


def _plain(value: Any) -> Any:
    """Lists for arrays, without the solver's last digits of noise. JSON has no NaN."""
    if isinstance(value, float | np.ndarray) and np.asarray(value).dtype.kind == "f":
        return np.where(np.isfinite(value), np.round(value, 9) + 0.0, np.array(None)).tolist()
    return value.tolist() if isinstance(value, np.ndarray) else value


def _dispatch(case: case_files.DispatchCase, folder: Path) -> dict[str, Any]:
    try:
        network = read_network(folder / case.network)
    except InputError as error:
        raise InputError(f"network: {error}") from None
    answer, numbers = dispatch(network), network.bus_numbers
    return {
        "status": answer.result.status,
        "gap": answer.result.gap,
        "objective": answer.result.objective,
        "buses": numbers,
        "lmp": answer.price[:, 0],
        "energy_price": answer.energy_price[0],
        "congestion_price": answer.congestion_price[:, 0],
        "generator_buses": numbers[network.generators.bus],
        "generation": answer.output[:, 0],
        "lines": numbers[np.c_[network.lines.start, network.lines.end]],
        "flow": answer.flow[:, 0],
    } | ({"dc_flow": answer.dc_flow[:, 0]} if network.dc_lines else {})


def _hourly_price(case: case_files.HourlyPriceCase, folder: Path) -> dict[str, Any]:
    if case.lots:
        lots = two_layer.Lots(**_columns(case.lots))
    else:
        idle = np.zeros((1, len(case.fixed_load)))
        lots = two_layer.Lots(np.ones(1), np.zeros(1), idle, idle, idle, idle)
    series = case.model_dump(exclude={"model", "expected", "lots"})
    answer = two_layer.price_by_cells(two_layer.Hour(**series, lots=lots))
    return {
        "status": answer.status,
        "gap": answer.gap,
        "objective": answer.objective,
        "price": answer.price,
        "consumption": answer.load[0],
        "load": answer.load,
        "lot_power": answer.plans[: len(case.lots)],
        "regret": answer.regret,
        "imbalance": answer.imbalance,
    }


def _option_contract(case: case_files.OptionContractCase, folder: Path) -> dict[str, Any]:
    rates = case.model_dump(include={"tariff", "overcharge_fee", "undercharge_fee"})
    vehicles = option_contract.Vehicles(**_columns(case.vehicles), **rates)
    first, last = case.window
    contract = option_contract.Contract((first, last), case.quantity, case.strike, case.slot_limit)
    outcome = option_contract.Parties(vehicles, case.prices).outcome(contract)
    return {
        "status": Status.PROVEN,
        "gap": 0.0,
        "outcome": "deal" if outcome.deal else "no deal",
        "option_value": outcome.option_value(case.market_power),
        "option_value_error": outcome.standard_error(case.market_power),
        "surplus": outcome.surplus,
        "surplus_error": outcome.standard_error(),
        "buyer_gain": outcome.buyer_gain,
        "fleet_gain": outcome.fleet_gain,
        "delivery": outcome.delivery[:, contract.hours],
    }


def _peak_pricing(case: case_files.PeakPricingCase, folder: Path) -> dict[str, Any]:
    kinds: dict[str, Any] = {"preemptive": peak_pricing.Preemptive, "block": peak_pricing.Block}
    jobs = [kinds[job.kind](**job.model_dump(exclude={"kind"})) for job in case.appliances]
    cap = np.array(case.price_cap)
    instance = peak_pricing.Instance(jobs, cap, case.peak_weight, case.competitor_price)
    answer, choices = peak_pricing.search(instance, node_limit=NODE_LIMIT), instance.choices
    own, rival = (
        (choices.of_appliance * x @ choices.use.T).toarray() for x in (answer.own, answer.rival)
    )
    return {
        "status": answer.status,
        "gap": answer.gap,
        "objective": answer.objective,
        "bound": answer.bound,
        "price": answer.price,
        "revenue": answer.revenue,
        "peak": answer.load.max(),
        "load": answer.load,
        "from_leader": own,
        "from_competitor": rival,
        "regret": answer.regret,
    }


def _v2g_bidding(case: case_files.BiddingCase, folder: Path) -> dict[str, Any]:
    lines = np.reshape([(x.start, x.to, x.susceptance, x.limit) for x in case.lines], (-1, 4)).T
    producers = Generators(*_columns(case.producers).values())
    network = Network(np.zeros(len(case.demand)), Lines(*lines), producers)
    fleets = v2g_bidding.Fleets(**_columns(case.fleets))
    market = v2g_bidding.Market(network, np.array(case.demand), fleets, case.payment)
    answer = v2g_bidding.best_bids(market, "HIGHS", node_limit=NODE_LIMIT)
    if answer is None:
        raise SolveError(f"no bids were found within {NODE_LIMIT:,} nodes")
    if fleets.net_arrivals.size <= 24:  # a guessed big-M can hide a better answer; SOS1 needs none
        answer = _cross_checked(market, answer)
    decisions = ("bid", "offer", "charge", "discharge", "output", "price", "regret")
    ending = {"status": answer.status, "gap": answer.gap, "objective": answer.profit}
    return ending | {"bound": answer.bound} | {name: getattr(answer, name) for name in decisions}


def _cross_checked(market: v2g_bidding.Market, first: v2g_bidding.Clearing) -> v2g_bidding.Clearing:
    """The better of `first` and SCIP's answer. A check that did not finish is never passed over."""
    try:
        second = v2g_bidding.best_bids(market, method="sos1", node_limit=NODE_LIMIT)
        cause = f"it stopped at {NODE_LIMIT:,} nodes"
    except SolveError as error:
        second, cause = None, str(error)
    if second is not None and second.profit > first.profit + 1e-6:
        return second
    if second is None or second.status is not Status.PROVEN:
        message = f"the cross-check without big-M constants did not finish ({cause})"
        warnings.warn(f"{message}, so the bound rests on a guessed big-M", DataWarning, 2)
    return first


def _columns(records: Sequence[case_files.Fields]) -> dict[str, Any]:
    return {name: np.array([getattr(each, name) for each in records]) for name, _ in records[0]}


_SOLVERS: dict[str, Callable[[Any, Path], dict[str, Any]]] = {
    "dispatch": _dispatch,
    "hourly_price": _hourly_price,
    "option_contract": _option_contract,
    "peak_pricing": _peak_pricing,
    "v2g_bidding": _v2g_bidding,
}
