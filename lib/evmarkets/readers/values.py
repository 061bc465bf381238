"""Which column holds the prices or the loads. Headings rank them, and a tie goes to the user."""

import re
from collections.abc import Collection

from evmarkets.errors import InputError
from evmarkets.readers.layouts import Layout
from evmarkets.readers.options import Options
from evmarkets.readers.selection import bare_node, market_column, markets_of_rows
from evmarkets.readers.tables import Table
from evmarkets.readers.tables.table import matching
from evmarkets.readers.units import price_unit, quantity_unit
from evmarkets.readers.words import key, saying, says, words

Ranks = list[list[str]]  # columns, from the surest to the least sure


def value_column(
    table: Table,
    what: str,
    layout: Layout,
    options: Options,
    chosen: dict[str, str],
    times: Collection[str],
) -> str:
    """`what` is price or load. `chosen` are the cells that the rows were chosen by."""
    if options.column:
        return table.named(options.column, "--column")
    node = key(bare_node(options.node or ""))
    if options.node and node not in map(key, chosen.values()) and not table.find(f"bzn{node}"):
        return _column_of_node(table, options.node)
    if (pattern := getattr(layout, what)) and (column := table.find(pattern)):
        return column

    numeric = [c for c in _amounts(table) if c not in times and c not in chosen]
    rank = _price_ranks if what == "price" else _load_ranks
    ranks = (
        _of_one_market(table, rank(numeric), options.market) if what == "price" else rank(numeric)
    )
    # A column that is well named but holds no numbers is a fault, and no reason to take another.
    spoilt = [
        c for c in table.holding("text", "") if c not in times and not says(c, "unit", "label")
    ]
    spoilt = [c for c in spoilt if not table.samples[c] or re.search(r"\d", table.samples[c][0])]
    ranks += [*rank(spoilt), saying(numeric, "value"), _unnamed(table, what, numeric)]
    if best := next(filter(None, ranks), None):
        return table.choose(best, None, "columns of values", "--column")
    raise InputError(f"{table.name}: no column is clearly of {what}s; name one with --column")


def market_of(heading: str) -> str | None:
    named = [market for market in ("da", "rt") if says(heading, market)]
    return named[0] if len(named) == 1 else None


def markets_in(table: Table) -> set[str]:
    """Those that its rows or its headings name."""
    column = market_column(table)
    by_row = set(markets_of_rows(table, column)) if column else set()
    return by_row | _markets_among(_price_ranks(_amounts(table)))


def _amounts(table: Table) -> list[str]:
    """The columns of numbers, but for labels such as a Price Version."""
    return [c for c in table.holding("number") if not (says(c, "label") and table.is_whole(c))]


def _column_of_node(table: Table, node: str) -> str:
    """Its heading may go on, as in "NO2 Price (EUR)"."""
    longer = [c for c in table.holding("number") if words(c).startswith(words(node) + " ")]
    if len(longer) == 1 and not matching(list(table.cells), node):
        return longer[0]
    return table.named(node, "--column")


def _price_ranks(columns: list[str]) -> Ranks:
    whole = [column for column in columns if not says(column, "part_of_price")]
    only_a_market = r"(da|rt|dayahead|realtime)(\w{0,4}[km]wh)?"
    return [
        saying(whole, "total_price"),
        [c for c in whole if says(c, "price") or re.fullmatch(only_a_market, key(c))],
        [c for c in whole if says(c, "currency", "cents") and price_unit(c)],
        saying(whole, "rate"),
    ]


def _markets_among(ranks: Ranks) -> set[str]:
    return {market for rank in ranks for column in rank if (market := market_of(column))}


def _of_one_market(table: Table, ranks: Ranks, market: str | None) -> Ranks:
    named = sorted(_markets_among(ranks))
    imbalance = saying(table.holding("number"), "imbalance")
    if market == "rt" and named == ["da"] and imbalance:
        return [imbalance]
    if not named:
        return ranks
    one = table.choose(named, market, "markets", "--market")
    fitting = (one,) if market else (one, None)
    return [[column for column in rank if market_of(column) in fitting] for rank in ranks]


def _load_ranks(columns: list[str]) -> Ranks:
    real = [c for c in columns if not says(c, "not_load", "price", "currency")]
    plain = [c for c in real if re.fullmatch(r"(load|demand)([kmg]?wh?)?|mw", key(c))]
    measured = [c for c in columns if (unit := quantity_unit(c)) and unit.understood]
    named = [c for c in saying(real, "load") if c in measured or quantity_unit(c) is None]
    return [plain, saying(named, "whole_load"), named, [c for c in measured if c in real], measured]


def _unnamed(table: Table, what: str, numeric: list[str]) -> list[str]:
    """Failing all names: what numbers neither the rows nor a meter, and is not named otherwise."""

    def is_a_label(column: str) -> bool:
        if re.fullmatch(r"column1|unnamed0|index", key(column)) and table.is_whole(column):
            return True
        return table.is_whole(column) and len(table[column][0]) > 5 and not table.varies(column)

    def is_another_thing(column: str) -> bool:
        if what == "load":
            return says(column, "price", "total_price", "currency")
        unit = quantity_unit(column)
        is_part = says(column, "part_of_price") and "forecast" not in key(column)
        return is_part or says(column, "load", "metered") or bool(unit and unit.name[-1] == "W")

    rest = [column for column in numeric if not is_a_label(column)] or numeric
    return [] if len(rest) == 1 and is_another_thing(rest[0]) else rest
