"""A user's prices, loads and records on the local clock, in the forms that the studies take."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats, require
from evmarkets.errors import DataWarning, InputError
from evmarkets.flex import Stays
from evmarkets.market import MarketPrices
from evmarkets.market.prices import bridged, whole_days
from evmarkets.readers.options import Options
from evmarkets.readers.series import read_prices, read_series, told
from evmarkets.readers.sessions import read_sessions
from evmarkets.readers.tables import Source, name_of, open_table
from evmarkets.readers.values import market_of, markets_in
from evmarkets.readers.words import says
from evmarkets.units import HOUR


def read_market_prices(
    source: Source, day_ahead: Source | None = None, *, bridge_hours: int = 0, **options: Any
) -> MarketPrices:
    """Hourly means of both markets, for the longest stretch without a gap.

    `source` holds both, or the real-time prices beside `day_ahead`. One series alone serves as
    both, with a warning. `options` are those of `read_prices`, without `market`. In a gap of
    at most `bridge_hours`, the last price before it stands, with a warning.
    """
    saved = options.pop("encoding", None), options.pop("decimal", None)
    table = open_table(source, *saved)
    other = table if day_ahead is None else open_table(day_ahead, *saved)
    if other is not table or len(markets_in(table)) == 2:
        series = [read_prices(t, market=m, **options) for t, m in [(other, "da"), (table, "rt")]]  # type: ignore[arg-type]
    else:
        series = [read_prices(table, **options)] * 2
        column = series[1].attrs["column"]
        if says(column, "imbalance") and markets_in(table) == {"da"} and not market_of(column):
            unnamed = {name: x for name, x in options.items() if name not in ("node", "column")}
            series[0] = read_prices(table, market="da", **unnamed)
        else:
            table.warn("it has one series of prices, which serves as day-ahead and as real-time")
    both = [_hourly(rows, each.name) for rows, each in zip(series, (other, table), strict=True)]
    frame = pd.concat([each.tz_convert(both[1].index.tz) for each in both], axis=1, join="inner")
    require(len(frame) > 0, f"{table.name} and {other.name} have no hour in common")
    known, frame = frame.index, bridged(frame, bridge_hours)
    stretch = (frame.index.to_series().diff() != HOUR).cumsum()
    kept = frame[stretch == stretch.mode()[0]]
    if len(filled := kept.index.difference(known)):
        table.warn(
            f"short gaps are bridged with the price before them: {len(filled):,} h in all, "
            f"the first at {filled[0]:%Y-%m-%d %H:%M}"
        )
    if any(not each.index.isin(kept.index).all() for each in both):
        span = f"{kept.index[0]:%Y-%m-%d %H:%M} to {kept.index[-1] + HOUR:%Y-%m-%d %H:%M}"
        table.warn(f"only the longest stretch with every price is used, from {span}")
    return MarketPrices(kept.index, *kept.to_numpy().T)


def read_daily_loads(source: Source, **options: Any) -> Floats:
    """(days, 24) MW: the local days that have 24 whole hours. `options` as for `read_loads`."""
    name = name_of(source)
    table = open_table(source, options.pop("encoding", None), options.pop("decimal", None))
    hourly = _hourly(told(read_series(table, "load", Options(**options), shape_only=True)), name)
    for start, load in hourly[hourly < 0].head(1).items():
        raise InputError(f"{name}: the load is {load:g} MW at {start}, and must not be negative")
    try:
        days = whole_days(hourly)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    require(days.any(), f"{name}: every load is zero")
    return days


def read_stays(
    source: Source, *, tz: str | None = None, day_first: bool | None = None, **options: Any
) -> Stays:
    """The records of `read_sessions`, with its `options`. They need not state a power."""
    options = {"max_kw": 1} | options
    name, rows = name_of(source), read_sessions(source, tz=tz, day_first=day_first, **options)
    local = rows.arrival.dt.tz_convert(_zone(rows, name)).dt.tz_localize(None)
    hours = (rows.departure - rows.arrival) / HOUR
    used = (hours > 0) & (rows.energy_kwh > 0)
    require(used.any(), f"{name}: no stay has both a length and energy")
    if not used.all():
        message = f"{name}: stays without a length or energy are left out: {(~used).sum():,}"
        warnings.warn(message, DataWarning, stacklevel=2)
    clock = (local - local.dt.normalize()) / HOUR
    return Stays(clock[used], hours[used], rows.energy_kwh[used])


def _zone(rows: pd.DataFrame, name: str) -> str:
    if not rows.attrs.get("zone"):
        raise InputError(f"{name} does not name its local time zone: give --tz")
    return rows.attrs["zone"]


def _hourly(rows: pd.DataFrame, name: str) -> pd.Series:
    """The mean over each local hour that the rows cover in full."""
    first = rows.start.iloc[0].tz_convert(_zone(rows, name))
    first -= pd.Timedelta(minutes=first.minute, seconds=first.second)
    start, end = (((times - first) / HOUR).to_numpy() for times in (rows.start, rows.end))
    edges = np.arange(np.ceil(end[-1]) + 1)

    def by_hour(rate: Any) -> Floats:
        total = np.r_[0, np.cumsum(rate * (end - start))]
        so_far = np.c_[total[:-1], total[1:]].ravel()
        return np.diff(np.interp(edges, np.c_[start, end].ravel(), so_far))

    values = rows.iloc[:, -1].to_numpy()
    # A running total leaves noise in the last digits, which would break ties between equal prices.
    digits = 8 - int(np.log10(max(np.abs(values).max(), 1e-9)))
    hours = pd.date_range(first, periods=len(edges) - 1, freq="h")
    means = pd.Series(by_hour(values).round(digits), hours)[by_hour(1.0) > 1 - 1e-6]
    require(len(means) > 0, f"{name}: it covers no whole hour")
    return means
