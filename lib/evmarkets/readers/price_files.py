"""The layouts of the public price files. Each reader gives prices in $/MWh by local hour."""

from pathlib import Path

import numpy as np
import pandas as pd

from evmarkets.readers.table import read_table

EASTERN = "America/New_York"


def read_pjm_settlements(path: Path) -> pd.DataFrame:
    """Data Miner's monthly settlement file: the market-wide energy price, not the node's."""
    names = {"day_ahead": "system_energy_price_da", "real_time": "system_energy_price_rt"}
    table = read_table(path, ["datetime_beginning_utc", *names.values()])
    start = table.times("datetime_beginning_utc").tz_localize("UTC").tz_convert(EASTERN)
    prices = {market: table.numbers(column) for market, column in names.items()}
    return pd.DataFrame(prices, start).sort_index()


def read_pjm_day_ahead(path: Path) -> pd.DataFrame:
    """The 2011 to 2016 series of day-ahead energy prices, stamped in UTC."""
    table = read_table(path, ["datetime", "da_price"])
    start = table.times("datetime").tz_localize("UTC").tz_convert(EASTERN)
    return pd.DataFrame({"day_ahead": table.numbers("da_price")}, start).sort_index()


def read_new_england(path: Path) -> pd.DataFrame:
    """ISO New England's hourly workbook, which has 24 rows even when the clocks change.

    Its hour ending 2 is all zeros in spring, and is dropped. In autumn that row holds the sum of
    two hours, so each of the two gets half of it.
    """
    table = read_table(path, ["Date", "Hour", "DA_LMP", "RT_LMP"])
    ending = table.numbers("Hour")
    table.refuse("Hour", ~np.isin(ending, np.arange(1, 25)), "is not an hour from 1 to 24")
    wall = table.times("Date").normalize() + pd.to_timedelta(ending - 1, unit="h")
    prices = pd.DataFrame(
        {"day_ahead": table.numbers("DA_LMP"), "real_time": table.numbers("RT_LMP")}
    )

    def local(times: pd.DatetimeIndex, summer: bool) -> pd.DatetimeIndex:
        return times.tz_localize(EASTERN, ambiguous=np.full(len(times), summer), nonexistent="NaT")

    # In spring the hour from 01:00 ends at 03:00, so the row numbered 3 is that hour.
    hour = pd.Timedelta(hours=1)
    padding = local(wall + hour, True).isna() & (prices == 0).all(axis=1).to_numpy()
    wall = wall.where(local(wall, True).notna(), wall - hour)
    first, second = local(wall, True), local(wall, False)
    twice = np.asarray(first != second)
    prices.loc[twice] /= 2
    return pd.concat(
        [prices.set_axis(first)[~padding], prices.set_axis(second)[twice]]
    ).sort_index()
