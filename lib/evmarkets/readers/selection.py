"""Which of a table's rows hold the one series that is wanted."""

import numpy as np
import pandas as pd

from evmarkets.errors import InputError
from evmarkets.readers.layouts import Layout
from evmarkets.readers.options import Options
from evmarkets.readers.tables import Table
from evmarkets.readers.tables.table import listed, matching
from evmarkets.readers.words import saying, says


def select_rows(table: Table, layout: Layout, options: Options) -> tuple[Table, dict[str, str]]:
    """The rows, and the cells that they were chosen by. --node may be left over for a column."""
    chosen: dict[str, str] = {}

    def keep(column: str, wanted: str | None, what: str, option: str) -> Table:
        codes, cells = pd.factorize(table[column])
        names = np.array(list(map(bare_node, cells)), dtype=object)
        chosen[column] = table.choose(
            sorted(set(names)), wanted and bare_node(wanted), what, option
        )
        return table.rows((names == chosen[column])[codes])

    for name, wanted in (options.where or {}).items():
        table = keep(table.named(name, "--where"), wanted, f"cells of {name}", "--where")
    labels = [c for c in table.holding("text", "number") if _may_be_labels(table, c)]
    nodes = next(iter(saying(labels, "node") + saying(labels, "region")), None)
    is_column = options.node and matching(list(table.cells), options.node)
    # Any column of labels may tell series apart, but a heading of that name comes first.
    places = [*filter(None, [nodes]), *([] if is_column else labels)]
    if holder := options.node and _column_that_holds(table, options.node, places):
        table = keep(holder, options.node, "nodes", "--node")

    for pattern, cells in layout.keep.items():
        if (column := table.find(pattern)) and column not in chosen:
            before, table = table, _usual_rows(table, column, cells)
            if table is not before:
                chosen[column] = " or ".join(sorted(set(table[column]))[:3])
    if (column := market_column(table)) and column not in chosen:
        markets = markets_of_rows(table, column)
        market = table.choose(sorted(set(markets)), options.market, "markets", "--market")
        table = table.rows(markets == market)
    if nodes and nodes not in chosen:
        table.refuse(nodes, table[nodes] == "", "is empty; choose rows with --node, or remove it")
        table = keep(nodes, None if is_column or holder else options.node, "nodes", "--node")
    return table, chosen


def bare_node(name: str) -> str:
    """Without ENTSO-E's word for a bidding zone."""
    return name.removeprefix("BZN|")


def market_column(table: Table) -> str | None:
    return next(iter(saying(table.holding("text"), "market")), None)


def markets_of_rows(table: Table, column: str) -> np.ndarray:
    return np.where(table.cells[column].str.match("da", case=False), "da", "rt")


def _may_be_labels(table: Table, column: str) -> bool:
    return table.kinds[column] == "text" or table.is_whole(column)


def _column_that_holds(table: Table, node: str, columns: list[str]) -> str | None:
    for column in columns:
        is_amount = table.kinds[column] == "number" and says(column, "price", "load", "hour")
        cells = [] if is_amount else list(map(bare_node, pd.unique(table[column])))
        if matching(cells, bare_node(node)):
            return column
    return None


def _usual_rows(table: Table, column: str, cells: str) -> Table:
    usual = table.cells[column].str.fullmatch(cells, case=False).astype(bool)
    if not usual.any():
        raise InputError(
            f"{table.name}: no row has the usual {column}; choose with --where '{column}=…' from: "
            + listed(sorted(set(table[column])))
        )
    return table.rows(usual)
