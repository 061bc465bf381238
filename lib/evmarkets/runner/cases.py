"""`evmarkets solve`: from a case file to a model, and from its answer to JSON."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from evmarkets.errors import InputError, SolveError
from evmarkets.market import dispatch
from evmarkets.models import two_layer
from evmarkets.readers import case_files, read_network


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
    """Lists for arrays, without the solver's last digits of noise."""
    if isinstance(value, float | np.ndarray) and np.asarray(value).dtype.kind == "f":
        return (np.round(value, 9) + 0.0).tolist()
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
    }


def _hourly_price(case: case_files.HourlyPriceCase, folder: Path) -> dict[str, Any]:
    idle = np.zeros((1, len(case.fixed_load)))
    columns = {
        name: [getattr(lot, name) for lot in case.lots] for name in case_files.Lot.model_fields
    }
    lots = two_layer.Lots(*map(np.array, columns.values() if case.lots else [1, 0, *[idle] * 4]))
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


_SOLVERS: dict[str, Callable[[Any, Path], dict[str, Any]]] = {
    "dispatch": _dispatch,
    "hourly_price": _hourly_price,
}
