"""Seeded inputs of any size."""

from pathlib import Path

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats
from evmarkets.flex import Fleet

ORIGIN = pd.Timestamp("2030-01-01", tz="UTC")


def load_shape(hours: int) -> Floats:
    noise = np.random.default_rng(0).uniform(-0.03, 0.03, hours)
    return 0.8 + 0.17 * np.cos((np.arange(hours) - 17) * np.pi / 12) + noise


def daily_profiles(count: int) -> Floats:
    rng = np.random.default_rng(0)
    return load_shape(24) * rng.lognormal(0, 0.1, (count, 1)) + rng.normal(0, 0.03, (count, 24))


def prices(count: int, slot_hours: float) -> Floats:
    daily = np.cos((np.arange(count) * slot_hours - 6) * np.pi / 12)
    return (45 + 20 * daily + np.random.default_rng(1).normal(0, 8, count)).round(2)


def night(vehicles: int) -> tuple[Fleet, Floats]:
    """Commuters in quarters of an hour from noon, and those 96 prices."""
    rng = np.random.default_rng(0)
    arrival = np.clip(np.rint(4 * rng.normal(6, 2, vehicles)) / 4, 0, 12)
    departure = np.clip(np.rint(4 * rng.normal(19.5, 1.5, vehicles)) / 4, arrival + 4, 24)
    max_kw = rng.choice([3.7, 7.4, 11], vehicles)
    energy = np.minimum(rng.uniform(5, 30, vehicles), 0.8 * max_kw * (departure - arrival))
    return Fleet(arrival, departure, energy, max_kw), prices(96, 0.25)


def site_kw(fleet: Fleet) -> float:
    """Enough for all the energy in ten hours, and a quarter of what the chargers could draw."""
    return float(fleet.energy_kwh.sum() / 10)


def as_tables(fleet: Fleet, price: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As `read_sessions` and `read_prices` give them, with prices for a quarter of an hour."""
    stays = {
        name: ORIGIN + pd.to_timedelta(getattr(fleet, name), "h")
        for name in ("arrival", "departure")
    }
    stays |= {
        "session": np.arange(len(fleet)),
        "energy_kwh": fleet.energy_kwh,
        "max_kw": fleet.max_kw,
    }
    edges = pd.date_range(ORIGIN, periods=len(price) + 1, freq="15min")
    return pd.DataFrame(stays), pd.DataFrame(
        {"start": edges[:-1], "end": edges[1:], "price": price}
    )


def _stamps(seconds: np.ndarray) -> np.ndarray:
    return np.datetime_as_string(np.datetime64("2030-01-01", "s") + seconds, timezone="UTC")


def write_prices(path: Path, rows: int, minutes: int) -> Floats:
    price = prices(rows, minutes / 60)
    table = {"time": _stamps(60 * minutes * np.arange(rows)), "price": price}
    pd.DataFrame(table).to_csv(path, index=False)
    return price


def write_stays(path: Path, count: int) -> Fleet:
    """Over a year, to the second, in no order. They last 2 to 18 hours, and some are too short."""
    rng = np.random.default_rng(0)
    arrival = rng.integers(0, 364 * 86_400, count)
    departure = arrival + rng.integers(2 * 3600, 18 * 3600, count)
    energy, max_kw = rng.uniform(2, 40, count).round(2), rng.choice([3.7, 7.4, 11], count)
    table = {"id": np.arange(count), "arrival": _stamps(arrival), "departure": _stamps(departure)}
    pd.DataFrame(table | {"energy_kwh": energy, "max_kw": max_kw}).to_csv(path, index=False)
    return Fleet(arrival / 3600, departure / 3600, energy, max_kw)
