"""Which of a table's rows, and which of its columns, hold the one series that is wanted."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from evmarkets.arrays import require
from evmarkets.errors import InputError
from evmarkets.readers.layouts import Layout
from evmarkets.readers.options import Options
from evmarkets.readers.tables import Table
from evmarkets.readers.tables.table import listed, matching
from evmarkets.readers.units import price_unit, quantity_unit
from evmarkets.readers.words import key, saying, says, words

_MARKETS = ("da", "rt")


def select_rows(table: Table, layout: Layout, options: Options) -> tuple[Table, dict[str, str]]:
    """The rows, and the cells that they were chosen by. --node may be left over for a column."""
    chosen: dict[str, str] = {}

    def keep(column: str, wanted: str | None, what: str, option: str) -> Table:
        codes, cells = pd.factorize(table[column])
        names = np.array([cell.removeprefix("BZN|") for cell in cells], dtype=object)
        wanted = wanted and wanted.removeprefix("BZN|")
        chosen[column] = table.choose(sorted(set(names)), wanted, what, option)
        return table.rows((names == chosen[column])[codes])

    for name, wanted in (options.where or {}).items():
        table = keep(table.named(name, "--where"), wanted, f"cells of {name}", "--where")
    nodes = _node_column(table)
    named = options.node and _column_that_holds(table, options.node, nodes)
    if named:
        table = keep(named, options.node, "nodes", "--node")
    for pattern, cells in layout.keep.items():
        if (column := table.find(pattern)) and column not in chosen:
            rows = table.cells[column].str.fullmatch(cells, case=False).astype(bool)
            found = sorted(set(table[column]))
            require(rows.any(), f"{table.name}: no row is of the usual {column}; choose with --where '{column}=…' from: {listed(found)}")
            table = table.rows(rows)
            chosen |= {} if rows.all() else {column: " or ".join(sorted(set(table[column]))[:3])}
    if (column := market_column(table)) and column not in chosen:
        markets = _market_of_rows(table, column)
        market = table.choose(sorted(set(markets)), options.market, "markets", "--market")
        table = table.rows(markets == market)
    if nodes and nodes not in chosen:
        table.refuse(nodes, table[nodes] == "", "is empty; remove rows of notes or totals")
        is_column = options.node and matching(list(table.cells), options.node)
        table = keep(nodes, None if is_column or named else options.node, "nodes", "--node")
    return table, chosen


def _node_column(table: Table) -> str | None:
    labels = [
        column
        for column in table.holding("text", "number")
        if table.kinds[column] == "text" or all(map(str.isdigit, table.samples[column]))
    ]
    return next(iter(saying(labels, "node") + saying(labels, "region")), None)


def _column_that_holds(table: Table, node: str, nodes: str | None) -> str | None:
    """Any column of labels may tell series apart, but a heading of that name comes first."""
    wanted = node.removeprefix("BZN|")
    others = [] if matching(list(table.cells), node) else table.holding("text", "number")
    for column in [*filter(None, [nodes]), *sorted(others, key=lambda c: not says(c, "label"))]:
        cells = [cell.removeprefix("BZN|") for cell in pd.unique(table[column])]
        if (table.kinds[column] == "text" or all(map(str.isdigit, cells)) or column == nodes) and matching(cells, wanted):
            return column
    return None


def market_column(table: Table) -> str | None:
    return next(iter(saying(table.holding("text"), "market")), None)


def _market_of_rows(table: Table, column: str) -> np.ndarray:
    return np.where(table.cells[column].str.match("da", case=False), "da", "rt")


def market_of(heading: str) -> str | None:
    named = [market for market in _MARKETS if says(heading, market)]
    return named[0] if len(named) == 1 else None


def markets_in(table: Table) -> set[str]:
    """Those that its rows or its headings name."""
    column = market_column(table)
    by_row = set(_market_of_rows(table, column)) if column else set()
    ranks = _price_ranks(table.holding("number"))
    return by_row | {market for c in ranks[0] + ranks[1] if (market := market_of(c))}


def value_column(
    table: Table, what: str, layout: Layout, options: Options, chosen: dict[str, str], taken: Sequence[str]
) -> str:
    """The column of prices or of loads, as `what` says, apart from those that are `taken`."""
    node, used = options.node or "", [key(cell) for cell in chosen.values()]
    if options.column:
        return table.named(options.column, "--column")
    if node and key(node.removeprefix("BZN|")) not in used and not table.find(f"bzn{re.escape(key(node))}"):
        zonal = [c for c in table.holding("number") if words(c).startswith(words(node) + " ")]
        return zonal[0] if len(zonal) == 1 and not matching(list(table.cells), node) else table.named(node, "--column")
    if (pattern := getattr(layout, what)) and (column := table.find(pattern)):
        return column

    rank = _price_ranks if what == "price" else _load_ranks
    numeric = [c for c in table.holding("number") if c not in taken and c not in chosen]
    ranks = rank(numeric)
    if what == "price":
        ranks = _of_one_market(table, ranks, options.market)
    # A column that is well named but holds no numbers is a fault, and no reason to take another.
    spoilt = [c for c in table.holding("text", "") if c not in taken and not says(c, "unit")]
    spoilt = [c for c in spoilt if not table.samples[c] or re.search(r"\d", table.samples[c][0])]
    ranks += [*rank(spoilt)[:3], saying(numeric, "value"), _unnamed(table, what, numeric)]
    if best := next(filter(None, ranks), None):
        return table.choose(best, None, "columns of values", "--column")
    raise InputError(f"{table.name}: no column is clearly of {what}s; name one with --column")


def _price_ranks(columns: list[str]) -> list[list[str]]:
    """From the surest to the least sure."""

    def priced(column: str) -> bool:
        money = says(column, "currency", "hundredths") and price_unit(column) is not None
        only_a_market = re.fullmatch(r"(da|rt|dayahead|realtime)(\w{0,4}[km]wh)?", key(column))
        return says(column, "price") or money or only_a_market is not None

    whole = [c for c in columns if not says(c, "part_of_price", "label")]
    return [saying(whole, "total_price"), list(filter(priced, whole))]


def _of_one_market(table: Table, ranks: list[list[str]], market: str | None) -> list[list[str]]:
    named = sorted({found for rank in ranks for column in rank if (found := market_of(column))})
    if market == "rt" and named == ["da"] and (sides := saying(table.holding("number"), "imbalance")):
        return [sides]
    if not named:
        return ranks
    one = table.choose(named, market, "markets", "--market")
    fitting = (one,) if market else (one, None)
    return [[column for column in rank if market_of(column) in fitting] for rank in ranks]


def _load_ranks(columns: list[str]) -> list[list[str]]:
    real = [c for c in columns if not says(c, "not_load", "label", "price", "currency")]
    plain = [c for c in real if re.fullmatch(r"(load|demand)([kmg]?wh?)?|mw", key(c))]
    units = {column: quantity_unit(column) for column in real}
    measured = [c for c, unit in units.items() if unit and np.isfinite(unit.factor)]
    named = [c for c in saying(real, "load") if c in measured or units[c] is None]
    return [plain, saying(named, "whole_load"), named, measured]


def _unnamed(table: Table, what: str, numeric: list[str]) -> list[str]:
    """Failing all names: what varies, is no count of the rows, and is not named as another thing."""

    def counts_rows(column: str) -> bool:
        unnamed = re.fullmatch(r"column1|unnamed0|index", key(column))
        return unnamed is not None and table[column][:3].tolist() in (["0", "1", "2"][: len(table)], ["1", "2", "3"][: len(table)])

    def is_other(column: str) -> bool:
        if what == "load":
            return says(column, "price", "total_price", "currency") or (says(column, "not_load") and not says(column, "load"))
        unit = quantity_unit(column)
        return says(column, "load", "metered") or (says(column, "part_of_price") and "forecast" not in key(column)) or bool(unit and unit.name in ("W", "kW", "MW"))

    rest = [c for c in numeric if not says(c, "label") and not counts_rows(c)]
    rest = [c for c in rest if (table[c] != table[c][0]).any()] or rest
    return [] if len(rest) == 1 and is_other(rest[0]) else rest
