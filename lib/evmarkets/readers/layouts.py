"""What a table's headings say about its origin, where the file itself leaves that unsaid."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Literal
from zoneinfo import available_timezones

import pandas as pd

from evmarkets.readers.table import Table, key
from evmarkets.readers.times import EASTERN, zone_in_heading


@dataclass(frozen=True)
class Layout:
    zone: str | None = None  # of times that state none
    day_first: bool | None = None
    stamps: Literal["starting", "hour_ending", "ending_if_short"] = "starting"


NEW_ENGLAND_WORKBOOK = ("date", "hour|hrend", "dalmp", "rtlmp")
PJM_BY_DAY = ("publishdate", "h1", "h24")
_PJM_ZONE_LOADS = "(aep|comed|dayton|deok|dom|duq|ekpc|fe|ni|pjme|pjmw)mw"  # as Kaggle has them

# A layout is recognised by having a column for each of its patterns.
_KNOWN = {
    ("datetimebeginning(utc|ept)",): Layout(EASTERN, False),  # PJM Data Miner 2
    PJM_BY_DAY: Layout(EASTERN, False, "hour_ending"),  # PJM's first Data Miner
    ("datetime", _PJM_ZONE_LOADS): Layout(EASTERN, False, "hour_ending"),
    ("timestamp", "ptid"): Layout(EASTERN, False, "ending_if_short"),  # NYISO
    NEW_ENGLAND_WORKBOOK: Layout(EASTERN, False, "hour_ending"),
    ("h", "date", "hourending"): Layout(EASTERN, False),  # ISO New England's reports
    ("deliverydate", "settlementpoint.*"): Layout("America/Chicago", False),  # ERCOT
    ("intervalstarttimegmt",): Layout("America/Los_Angeles", False),  # CAISO OASIS
    ("mtu.*",): Layout(None, True),  # ENTSO-E
    ("date", "hour", "toronto", "niagara"): Layout("Etc/GMT+5", False, "hour_ending"),  # IESO
    ("startplugin", "endplugout"): Layout("Europe/Oslo", True),  # Norwegian charging reports
}


def has(table: Table, patterns: tuple[str, ...]) -> bool:
    return all(map(table.find, patterns))


def layout_of(table: Table, zone: str | None, day_first: bool | None) -> Layout:
    """A market's own time zone stands, and `zone` serves the rest. `day_first` overrides."""
    known = next((layout for marks, layout in _KNOWN.items() if has(table, marks)), Layout())
    return replace(
        known,
        zone=known.zone or zone,
        day_first=known.day_first if day_first is None else day_first,
    )


def local_zone(table: Table, layout: Layout) -> str | None:
    """Whose clock the people behind the table live by, as far as it tells."""
    if column := table.find("timezone"):  # ACN-Data
        stated = table.cells[column].unique()
        if len(stated) == 1 and stated[0] in _zone_names():
            return stated[0]
    headed = [zone_in_heading(column) for column in table.cells]
    return layout.zone or table.zone or next((z for z in headed if z not in (None, "UTC")), None)


_zone_names = cache(available_timezones)


def one_row_an_hour(table: Table) -> Table:
    """PJM's first Data Miner has a row a day, with a column for each hour."""
    for column in table.all("h25"):
        table.refuse(
            column, ~table.is_missing(column), "is a 25th hour whose place the file does not give"
        )
    hours = table.all(r"h([1-9]|1\d|2[0-4])")
    rest = table.cells.drop(columns=[*hours, *table.all("h25")])
    parts = [rest.assign(**{"Hour Ending": key(h)[1:], "Price": table.cells[h]}) for h in hours]
    return replace(table, cells=pd.concat(parts).astype(str))
