"""MATPOWER case files, format version 2, as DC networks."""

import re
from pathlib import Path

import numpy as np
from matpowercaseframes.reader import parse_file

from evmarkets.arrays import Floats, Ints, require
from evmarkets.errors import InputError
from evmarkets.market import Generators, Lines, Network
from evmarkets.readers.text import read_text

REFERENCE, ISOLATED, POLYNOMIAL = 3, 4, 2  # MATPOWER's codes


def read_network(path: str | Path) -> Network:
    """Taps, phase shifts, shunts, angle limits and status count as they do in MATPOWER."""
    text = read_text(Path(path))
    try:
        return _network(_one_row_a_line(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _one_row_a_line(text: str) -> str:
    code = re.sub(r"(?ms)^\s*%\{\s*$.*?^\s*%\}\s*$", "", "\n".join(text.splitlines()))
    code = re.sub(r"\.\.\..*\n", " ", re.sub(r"%.*", "", code))
    changed = re.search(r"mpc\.(bus|gen|branch|gencost)\s*\([^=\n]*\)\s*=", code)
    if changed:
        raise InputError(f"it changes mpc.{changed[1]} by code; save it with MATPOWER's savecase")
    return re.sub(r"\]\s*;?", "];", code.replace(",", " ")).replace(";", ";\n")


def _matrix(text: str, name: str, columns: int) -> Floats:
    rows = parse_file(name, text)
    require(rows is not None, f"it has no mpc.{name}")
    width = max([columns, *map(len, rows)])
    for number, row in enumerate(rows, start=1):
        place = f"row {number} of mpc.{name}"
        needed = columns if name == "gencost" else width
        require(len(row) >= needed, f"{place} has {len(row)} columns, not {needed}")
        for cell in row:
            require(not isinstance(cell, str) and cell == cell, f"{place} holds {cell!r}")
    return np.array([row + [np.nan] * (width - len(row)) for row in rows]).reshape(-1, width)


def _network(text: str) -> Network:
    bus, gen = _matrix(text, "bus", 5), _matrix(text, "gen", 10)
    branch, cost = _matrix(text, "branch", 11), _matrix(text, "gencost", 5)
    base = _matrix(text, "baseMVA", 1)
    require(base.size == 1 and base.min() > 0, "mpc.baseMVA must be one positive number")
    position = {number: place for place, number in enumerate(bus[:, 0])}
    require(len(position) == len(bus), "mpc.bus has a bus number twice")
    require(REFERENCE in bus[:, 1], "mpc.bus has no reference bus, of type 3")
    require(len(cost) >= len(gen), "mpc.gencost needs a row for each generator")
    live = bus[:, 1] != ISOLATED

    def places(numbers: Floats, name: str) -> Ints:
        for row, number in enumerate(numbers, start=1):
            require(number in position, f"row {row} of mpc.{name} names unknown bus {number:g}")
        return np.array([position[number] for number in numbers], dtype=int)

    at = places(gen[:, 0], "gen")
    on = (gen[:, 7] > 0) & live[at]
    terms = np.array(
        [_polynomial(cost[row], row + 1) for row in range(len(on)) if on[row]]
    ).reshape(-1, 3)
    generators = Generators(at[on], gen[on, 8], terms[:, 1], terms[:, 0], terms[:, 2], gen[on, 9])

    start, end = places(branch[:, 0], "branch"), places(branch[:, 1], "branch")
    on = (branch[:, 10] > 0) & live[start] & live[end]
    for row in np.flatnonzero(on & (branch[:, 3] == 0)):
        raise InputError(f"row {row + 1} of mpc.branch has a reactance of 0")
    reactance, rating, tap, shift = branch[on][:, [3, 5, 8, 9]].T
    angles = branch[on, 11:13] if branch.shape[1] >= 13 else np.zeros((on.sum(), 2))
    free = (np.abs(angles) >= 360) | (angles == 0).all(axis=1, keepdims=True)
    lines = Lines(
        start[on],
        end[on],
        base.item() / (reactance * np.where(tap == 0, 1, tap)),
        np.where(rating == 0, np.inf, rating),
        np.radians(shift),
        *np.where(free, [-np.inf, np.inf], np.radians(angles)).T,
    )
    reference = int(np.argmax(bus[:, 1] == REFERENCE))
    return Network(bus[:, 2] * live, lines, generators, reference, bus[:, 4] * live, bus[:, 0])


def _polynomial(cost: Floats, row: int) -> Floats:
    """The quadratic, linear and constant coefficients."""
    place, count = f"row {row} of mpc.gencost", int(cost[3])
    require(cost[0] == POLYNOMIAL, f"{place} is piecewise linear; only polynomials are read")
    terms = cost[4 : 4 + count]
    require(np.isfinite(terms).sum() == count, f"{place} needs {count} coefficients")
    require(terms[:-3] == 0, f"{place} is of a degree above 2")
    return np.r_[np.zeros(3), terms][-3:]
