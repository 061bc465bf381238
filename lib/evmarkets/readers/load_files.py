"""The layouts of the public load files. Each reader gives MW by local hour."""

from pathlib import Path

import pandas as pd

from evmarkets.readers.price_files import EASTERN
from evmarkets.readers.table import read_table

ONTARIO_ZONES = (
    *("Bruce", "West", "Southwest", "Niagara", "Toronto"),
    *("East", "Ottawa", "Essa", "Northeast", "Northwest"),
)


def read_dayton(path: Path) -> pd.DataFrame:
    """Unsorted, and stamped with the local time at which each hour ends."""
    table = read_table(path, ["Datetime", "DAYTON_MW"])
    return _by_hour(table.times("Datetime") - pd.Timedelta(hours=1), table.numbers("DAYTON_MW"))


def read_pjm_metered(path: Path) -> pd.DataFrame:
    """Data Miner's metered load of one area."""
    table = read_table(path, ["datetime_beginning_ept", "mw"])
    return _by_hour(table.times("datetime_beginning_ept"), table.numbers("mw"))


def read_ontario_zones(path: Path) -> pd.DataFrame:
    """The ten zones, stamped with the hour's end in standard time all year."""
    table = read_table(path, ["Date", "Hour", *ONTARIO_ZONES])
    wall = table.times("Date").normalize() + pd.to_timedelta(table.numbers("Hour") - 1, unit="h")
    start = wall.tz_localize("Etc/GMT+5").tz_convert(EASTERN)
    return pd.DataFrame({zone: table.numbers(zone) for zone in ONTARIO_ZONES}, start).sort_index()


def _by_hour(wall: pd.DatetimeIndex, load: object) -> pd.DataFrame:
    """Of the two hours with one stamp in autumn, the file's first is taken as the earlier."""
    start = wall.tz_localize(EASTERN, ambiguous=~wall.duplicated(), nonexistent="NaT")
    return pd.DataFrame({"load": load}, start)[start.notna()].sort_index()
