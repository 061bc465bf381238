"""MATPOWER case files, format version 2, as DC networks."""

import warnings
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from evmarkets.arrays import Floats, Ints, require
from evmarkets.errors import DataWarning, InputError
from evmarkets.market import DcLines, Generators, Lines, Network
from evmarkets.readers.matlab import Case
from evmarkets.readers.text import read_text

REFERENCE, ISOLATED, PIECEWISE, POLYNOMIAL = 3, 4, 1, 2  # MATPOWER's codes
_TABLES = ("baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost")
_EXTENSIONS = ("A", "N", "userfcn", "user_constraints")  # MATPOWER would add them to the problem
_ROUNDING = 1e-6  # the share of a cost by which rounded points may miss being convex, and a cent


def read_network(path: str | Path) -> Network:
    """Taps, shifts, shunts, angle limits, costs, DC lines and status count as in MATPOWER."""
    text = read_text(Path(path))
    try:
        case = Case(text, _TABLES + _EXTENSIONS)
        network = _network(case)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not case.dc_lines_on and np.any(case.fields.get("dcline", np.zeros((0, 0)))[:, 2:3] > 0):
        advice = "as in MATPOWER, unless the file ends with mpc = toggle_dcline(mpc, 'on');"
        warnings.warn(f"{path}: its DC lines are left out, {advice}", DataWarning, stacklevel=2)
    return network


def _matrix(case: Case, name: str, columns: int) -> Floats:
    require(name in case.fields, f"it has no mpc.{name}")
    table = case.fields[name]
    needed = columns if name.endswith("cost") else max(columns, table.shape[1])
    for number, count in enumerate((~np.isnan(table)).sum(axis=1), start=1):
        require(count >= needed, f"row {number} of mpc.{name} has {count} columns, not {needed}")
    return table if len(table) else np.zeros((0, columns))


def _network(case: Case) -> Network:
    for name in _EXTENSIONS:
        added = f"mpc.{name} adds constraints or costs of the user's, which cannot be modelled"
        require(not np.size(case.fields.get(name, [])), added)
    bus, gen = _matrix(case, "bus", 5), _matrix(case, "gen", 10)
    branch, cost = _matrix(case, "branch", 11), _matrix(case, "gencost", 5)
    base = _matrix(case, "baseMVA", 1)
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
    generators = _generators(at[on], gen[on], cost[: len(gen)][on], np.flatnonzero(on) + 1)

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
    dc_lines = None
    if case.dc_lines_on:
        dc = _matrix(case, "dcline", 17)
        start, end = places(dc[:, 0], "dcline"), places(dc[:, 1], "dcline")
        on = (dc[:, 2] > 0) & live[start] & live[end]
        dc_lines = _dc_lines(case, start[on], end[on], dc[on]) if on.any() else None
    reference = _reference(bus, lines)
    demand, shunt = bus[:, 2] * live, bus[:, 4] * live
    return Network(demand, lines, generators, reference, shunt, bus[:, 0], dc_lines)


def _reference(bus: Floats, lines: Lines) -> int:
    """Each island may have one. MATPOWER would hold two on one island at their stated angles."""
    links = coo_array((np.ones(len(lines.start)), (lines.start, lines.end)), (len(bus),) * 2)
    island = connected_components(links, directed=False)[1]
    references = np.flatnonzero(bus[:, 1] == REFERENCE)
    first_on: dict[int, int] = {}
    for place in references:
        if (other := first_on.setdefault(island[place], int(place))) != place:
            raise InputError(
                f"buses {bus[other, 0]:g} and {bus[place, 0]:g} are connected, and each is a "
                "reference bus, which would fix the angle between them; make one of type 2"
            )
    return int(references[0])


def _dc_lines(case: Case, start: Ints, end: Ints, dc: Floats) -> DcLines:
    costs = case.fields.get("dclinecost", np.zeros((0, 0)))[:, 4:]
    require(np.nan_to_num(costs) == 0, "mpc.dclinecost is not zero, and cannot be modelled")
    least, most, fixed, share = dc[:, [9, 10, 15, 16]].T
    require(share < 1, "a DC line in mpc.dcline loses all that it carries")
    # MATPOWER holds a negative limit at the far end, and a positive one where the line starts.
    least, most = (np.where(x < 0, (x + fixed) / (1 - share), x) for x in (least, most))
    return DcLines(start, end, least, most, fixed, share)


def _generators(at: Ints, gen: Floats, cost: Floats, rows: Ints) -> Generators:
    """A piecewise cost becomes its mean slope, and the pieces that it differs from that by."""
    terms, pieces = np.zeros((len(gen), 3)), []
    for number, (row, (most, least)) in enumerate(zip(cost, gen[:, 8:10], strict=True)):
        place, count = f"row {rows[number]} of mpc.gencost", row[3]
        require(row[0] in (PIECEWISE, POLYNOMIAL), f"{place} is of neither model 1 nor model 2")
        require(0 <= count <= len(row) and count % 1 == 0, f"{place} cannot have {count:g} terms")
        if row[0] == POLYNOMIAL:
            terms[number] = _polynomial(row[4:], int(count), place)
            continue
        output, slope, intercept = _pieces(row[4:], int(count), place)
        ends = np.clip([least, most], output[0], output[-1])
        ends = ends if ends[1] > ends[0] else output[[0, -1]]
        at_ends = (np.outer(ends, slope) + intercept).max(axis=1)
        terms[number, 1] = mean = np.diff(at_ends).item() / np.diff(ends).item()
        terms[number, 2] = constant = at_ends[0] - mean * ends[0]
        if len(slope) > 1:
            pieces += [
                (number, s - mean, c - constant) for s, c in zip(slope, intercept, strict=True)
            ]
    return Generators(at, gen[:, 8], terms[:, 1], terms[:, 0], terms[:, 2], gen[:, 9], pieces)


def _polynomial(cells: Floats, count: int, place: str) -> Floats:
    """The quadratic, linear and constant coefficients."""
    terms = cells[:count]
    require(np.isfinite(terms).sum() == count, f"{place} needs {count} coefficients")
    require(terms[:-3] == 0, f"{place} is of a degree above 2")
    return np.r_[np.zeros(3), terms][-3:]


def _pieces(cells: Floats, count: int, place: str) -> tuple[Floats, Floats, Floats]:
    """The points' outputs, and the slope and intercept of each line through two of them."""
    points = cells[: 2 * count]
    require(
        count > 1 and np.isfinite(points).sum() == 2 * count,
        f"{place} needs {max(count, 2)} points",
    )
    output, cost = points[::2], points[1::2]
    require(np.diff(output) > 0, f"{place} needs points of rising output")
    slope = np.diff(cost) / np.diff(output)
    intercept = cost[:-1] - slope * output[:-1]
    excess = (np.outer(output, slope) + intercept).max(axis=1) - cost
    require(
        excess <= _ROUNDING * np.abs(cost).max() + 1e-2, f"{place} is a cost that is not convex"
    )
    return output, slope, intercept
