"""Prices and loads from any market's export, or from a plain table of times and values."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from evmarkets.arrays import require
from evmarkets.errors import InputError
from evmarkets.readers import layouts
from evmarkets.readers.intervals import TIME_HEADINGS, intervals
from evmarkets.readers.table import Source, Table, key, open_table
from evmarkets.readers.times import checked_zone
from evmarkets.units import HOUR

STAMP = "%Y-%m-%dT%H:%M:%SZ"
_NODES = (
    "pnodename|settlementpoint(name)?|locationname|node(name)?|location|name|loadarea",
    "area|biddingzone|zone(name)?|region|hub|pnodeid|ptid|locationid|nodeid",
)
_MARKET = "marketrunid|market"
_BY_MARKET = {
    "da": "totallmpda|dalmp|daprice.*|priceda|dayahead(price)?(\\w{0,4}[km]wh)?|da",
    "rt": "totallmprt|rtlmp|rtprice.*|pricert|realtime(price)?(\\w{0,4}[km]wh)?|rt",
}
_PRICES = (
    "lbmp.*|settlementpointprice|locationalmarginalprice|(total)?lmp|spp|hoep",
    "(?!.*(congestion|loss|intraday|type)).*(price|preis|prix|pris).*",
    ".*(mwh|kwh)|value|prc",
)
_LOADS = (
    "mw|load|demand",
    "(actual|total|system).*load.*",
    "(?!.*forecast).*(load|demand|[km]w)(?<!loadarea)",
)

Market = Literal["da", "rt"]


def read_prices(
    source: Source | Table,
    *,
    node: str | None = None,
    market: Market | None = None,
    tz: str | None = None,
    day_first: bool | None = None,
    unit: Literal["mwh", "kwh"] | None = None,
    column: str | None = None,
) -> pd.DataFrame:
    """Sorted rows of `start` and `end` in UTC, and `price` for a MWh, from a file or a DataFrame.

    Gaps and harmless repeats give a DataWarning. The options are those of `evmarkets prices`.
    """
    require(market in (None, *_BY_MARKET), "market must be da or rt")
    require(unit in (None, "mwh", "kwh"), "unit must be mwh or kwh")
    table = open_series(source, "prices")
    layout = layouts.layout_of(table, checked_zone(tz), day_first)
    if layouts.has(table, layouts.PJM_BY_DAY):
        table = layouts.one_row_an_hour(table)
    table = _one_market(_current_totals(table), market)
    table, column = _one_series(table, node, column, _price_columns(table, market, column))
    heading = column.casefold()
    factor = 1000 if "kwh" in (unit or key(heading)) else 1
    if re.search(r"(\b|_)(c|ct|cents?|¢|p|øre|öre|ore)[ /_]*(per)?[ _]*kwh", heading):
        factor = 10
    return _series(table, layout, column, "price", factor)


def read_loads(
    source: Source | Table,
    *,
    node: str | None = None,
    tz: str | None = None,
    day_first: bool | None = None,
    column: str | None = None,
) -> pd.DataFrame:
    """As `read_prices`, with `load` in MW. A heading that ends in kW or kWh is converted."""
    table = open_series(source, "loads")
    layout = layouts.layout_of(table, checked_zone(tz), day_first)
    table, column = _one_series(table, node, column, _first_to_match(table, _LOADS))
    loads = _series(table, layout, column, "load", 1e-3 if re.search("kwh?$", key(column)) else 1)
    if re.search("[km]wh$", key(column)):
        loads["load"] /= (loads.end - loads.start) / HOUR
    return loads


def open_series(source: Source | Table, what: str) -> Table:
    """To read several series of one file, open it once and pass on the table."""
    if isinstance(source, Table):
        return source

    def is_header(keys: list[str]) -> bool:
        names = [name for name in keys if name and not name[0].isdigit()]
        return len(names) >= 2 and any(
            len(n) < 30 and re.fullmatch(TIME_HEADINGS, n) for n in names
        )

    return open_table(source, is_header, f"a column of times or dates and one of {what}")


def _first_to_match(table: Table, patterns: tuple[str, ...]) -> list[str]:
    """Failing all patterns, every column that is not a time or a node."""
    for pattern in (*patterns, f"(?!({'|'.join([TIME_HEADINGS, *_NODES])})$).*"):
        found = [c for c in table.all(pattern) if not table.is_missing(c).all()]
        if found:
            return found
    raise InputError(f"{table.name}: it has no column of values")


def _current_totals(table: Table) -> Table:
    """Leave out superseded rows, and rows that hold only a component of the price."""
    for pattern, wanted in [
        ("rowiscurrent", "true|1"),
        ("lmptype|pricingtype", "(total)?lmp"),
        ("settlementpointtype", "(?!lzew).*"),
    ]:
        if column := table.find(pattern):
            table = table.rows(table.cells[column].str.fullmatch(wanted, case=False))
            require(
                len(table.cells), f"{table.name}: {column} leaves no row of current total prices"
            )
    return table


def markets_in(table: Table) -> set[str]:
    """Those that its rows or its headings name."""
    column = table.find(_MARKET)
    by_row = set(_market_of_rows(table, column)) if column else set()
    return by_row | {name for name, pattern in _BY_MARKET.items() if table.find(pattern)}


def _market_of_rows(table: Table, column: str) -> pd.Series:
    return table.cells[column].str.match("da", case=False).map({True: "da", False: "rt"})


def _one_market(table: Table, market: Market | None) -> Table:
    column = table.find(_MARKET)
    if column is None:
        return table
    kinds = _market_of_rows(table, column)
    _choose(table, sorted(set(kinds)), market, "markets", "--market")
    return table.rows(kinds == (market or kinds.iloc[0]))


def _price_columns(table: Table, market: Market | None, column: str | None) -> list[str]:
    named = {name: found for name, p in _BY_MARKET.items() if (found := table.find(p))}
    if named and column is None:
        return [named[_choose(table, list(named), market, "markets", "--market")]]
    in_mw = table.find("mw") if table.find("lmptype") else None  # CAISO's name for the price
    return [in_mw] if in_mw else _first_to_match(table, _PRICES)


def _one_series(
    table: Table, node: str | None, column: str | None, columns: list[str]
) -> tuple[Table, str]:
    """Nodes may be the values of a column, or each have a column of their own."""
    labels = next((c for p in _NODES for c in table.all(p) if not table.is_missing(c).all()), None)
    if labels:
        table.refuse(labels, table.cells[labels] == "", "is empty; remove rows of notes or totals")
        nodes = table.cells[labels].str.removeprefix("BZN|")
        chosen = _choose(
            table, sorted(set(nodes)), node and node.removeprefix("BZN|"), "nodes", "--node"
        )
        table = table.rows(nodes == chosen)
    elif node and not table.find(f"bzn{re.escape(key(node))}"):
        column = column or node
    if column:
        return table, _choose(table, list(table.cells), column, "columns", "--column")
    return table, _choose(table, columns, None, "columns of values", "--column")


def _choose(table: Table, choices: list[str], wanted: str | None, what: str, option: str) -> str:
    matches = [each for each in choices if wanted is None or each == wanted]
    matches = matches or [each for each in choices if key(each) == key(wanted)]
    if len(matches) == 1:
        return matches[0]
    listed = ", ".join(choices[:200]) + (", …" if len(choices) > 200 else "")
    problem = (
        f"has {len(choices)} {what}" if wanted is None else f"has no {wanted!r} among its {what}"
    )
    raise InputError(f"{table.name} {problem}; choose with {option} from: {listed}")


def _series(
    table: Table, layout: layouts.Layout, column: str, name: str, factor: float
) -> pd.DataFrame:
    workbook = layouts.has(table, layouts.NEW_ENGLAND_WORKBOOK)
    if workbook:  # its spring hour is a row of zeros
        zeros = [table.cells[c].str.fullmatch(r"0([.,]0*)?") for c in table.all("dalmp|rtlmp")]
        table = table.rows(~np.all(zeros, axis=0))
    start, end = intervals(table, layout)
    given = ~table.is_missing(column)
    table.refuse(
        column,
        given & start.isna(),
        f"is at a time that the clocks of {layout.zone} skipped: check --tz",
    )
    table.refuse(column, end <= start, "is for an interval that does not end after it starts")
    require(given.any(), f"{table.name}: {column} has no values")
    blank = ~given & start.notna()
    if blank.any():
        table.warn(f"rows without a {column}: {blank.sum():,}, the first at {table.place(blank)}")
    table = table.rows(given)
    rows = pd.DataFrame(
        {"start": start[given], "end": end[given], name: factor * table.numbers(column)}
    )
    if workbook:
        rows = _both_autumn_hours(table, layout, rows, name)
    rows = _in_order(table, rows.sort_values("start", kind="stable"), name)
    rows.attrs["zone"] = layouts.local_zone(table, layout)
    return rows


def _both_autumn_hours(
    table: Table, layout: layouts.Layout, rows: pd.DataFrame, name: str
) -> pd.DataFrame:
    """New England has one row for both: their sum if its demand is doubled, or else their mean."""
    local = rows.start.dt.tz_convert(layout.zone)
    once = ((local + HOUR).dt.hour == local.dt.hour) & ~(rows.start + HOUR).isin(rows.start)
    if not once.any():
        return rows
    table.warn(
        f"{table.place(once)} stands for the two hours of a clock change; both get its value"
    )
    if demand := table.find("demand|rtdemand"):
        load = pd.Series(table.numbers(demand))
        rows.loc[once & (load > 1.5 * load.shift()), name] /= 2
    return pd.concat([rows, rows[once].assign(start=rows.start + HOUR, end=rows.end + HOUR)])


def _in_order(table: Table, rows: pd.DataFrame, name: str) -> pd.DataFrame:
    repeated = rows.duplicated()
    if repeated.any():
        first = rows.start[repeated].iloc[0]
        table.warn(f"duplicate rows are left out: {repeated.sum():,}, the first at {first:{STAMP}}")
    rows = rows[~repeated].reset_index(drop=True)
    before = rows.end.shift()
    for row in rows[rows.start < before].head(1).itertuples():
        raise InputError(
            f"{table.name}: duplicate or overlapping rows give two {name}s for {row.start:{STAMP}}"
        )
    gaps = rows.index[rows.start > before]
    if len(gaps):
        hours = (rows.start - before)[gaps].sum() / HOUR
        span = f"{before[gaps[0]]:{STAMP}} to {rows.start[gaps[0]]:{STAMP}}"
        table.warn(f"gaps: {len(gaps):,}, of {hours:g} h missing in all, the first from {span}")
    return rows
