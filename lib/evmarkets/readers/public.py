"""The series that the studies run on: from the public files, or stand-ins if there are none."""

import json
import warnings
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evmarkets.arrays import Floats
from evmarkets.errors import DataWarning, InputError
from evmarkets.locations import DATA
from evmarkets.market import MarketPrices, Network, stand_in_grid, stand_in_prices
from evmarkets.market.prices import bridged, hours_of_year, require_hourly, whole_days
from evmarkets.readers.home_stays import HomeStays, generate_stays, read_home_stays
from evmarkets.readers.matpower import read_network
from evmarkets.readers.options import Options
from evmarkets.readers.series import read_series
from evmarkets.readers.sources import sha256, sources
from evmarkets.readers.tables import open_table
from evmarkets.readers.times import EASTERN

_PJM = {"day_ahead": "system_energy_price_da", "real_time": "system_energy_price_rt"}
_NEW_ENGLAND = {"day_ahead": "DA_LMP", "real_time": "RT_LMP"}
_ERCOT = {"day_ahead": "DA_price", "real_time": "RT_price"}
_DUTCH = {"day_ahead": "DA_price", "long": "Long", "short": "Short"}
_ONTARIO = "Bruce West Southwest Niagara Toronto East Ottawa Essa Northeast Northwest"

# A series is some columns of one file, under our names for them, for one year.
SERIES: dict[str, tuple[str, dict[str, str], int]] = {
    "pjm_2017": ("prices/pjm_pepco_rt_da_monthly_lmps_2017.csv", _PJM, 2017),
    "pjm_2018": ("prices/pjm_pepco_rt_da_monthly_lmps_2018.csv", _PJM, 2018),
    **{
        f"new_england_{year}": (f"prices/isone_ca_smd_hourly_{year}.csv", _NEW_ENGLAND, year)
        for year in (2013, 2014, 2018, 2019)
    },
    **{
        f"ercot_{year}": ("prices/ercot_houston_da_rt_2022-2025.csv", _ERCOT, year)
        for year in (2022, 2023, 2024, 2025)
    },
    **{
        f"netherlands_{year}": (f"prices/nl_da_imbalance_{year}.csv", _DUTCH, year)
        for year in (2023, 2024)
    },
    "pjm_day_ahead_2014": (
        "prices/pjm_da_system_energy_2011-2016.csv",
        {"day_ahead": "da_price"},
        2014,
    ),
    "dayton_2017": ("load/DAYTON_hourly.csv", {"load": "DAYTON_MW"}, 2017),
    "atlantic_city_2021": ("load/pjm_aeco_load_2019-08_2022-09.csv", {"load": "mw"}, 2021),
    "ontario_2015": ("load/ZonalDemands_2015.csv", {zone: zone for zone in _ONTARIO.split()}, 2015),
}
ZONES = {"ercot": "America/Chicago", "netherlands": "Europe/Amsterdam"}  # all others are EASTERN
HOME_SESSIONS = "sessions/norway_12_sites.csv"
NETWORKS = {"ieee_118": "networks/pglib_opf_case118_ieee.m"}
LOAD_PERIODS = {
    "dayton_2017": ("dayton_2017", "2017-01-01", "2017-04-11"),
    "atlantic_city_2021": ("atlantic_city_2021", "2021-01-01", "2021-04-11"),
    "dayton_july_2017": ("dayton_2017", "2017-07-15", "2017-07-30"),
    "ontario_july_2015": ("ontario_2015", "2015-07-01", "2015-07-31"),
}


class PublicData:
    """The files in `folder`, as `evmarkets fetch` writes it; without one, stand-ins from `seed`."""

    def __init__(self, folder: str | Path | None = None, seed: int = 0) -> None:
        self.folder = None if folder is None else Path(folder).expanduser()
        self.seed = seed
        self.hashes: dict[str, str] = {}  # of every file read so far
        self.bridged: dict[str, int] = {}  # the hours that each series read so far lacks
        self._frames: dict[str, pd.DataFrame] = {}  # by the file's hash
        if self.folder is not None and not self.folder.is_dir():
            raise InputError(f"{self.folder}: no such folder; `evmarkets fetch` makes one")

    @property
    def changed_files(self) -> list[str]:
        """The files read so far that are not byte for byte the pinned ones."""
        pinned = sources()
        return [
            file
            for file, digest in self.hashes.items()
            if file in pinned and digest != pinned[file].sha256
        ]

    def holds(self, name: str) -> bool:
        """Whether the folder has a series, or "home_sessions"; without one, whether a stand-in."""
        if self.folder is None:
            return name in json.loads((DATA / "stand_ins.json").read_text(encoding="utf-8"))
        file = HOME_SESSIONS if name == "home_sessions" else SERIES[_known(name)][0]
        return (self.folder / file).is_file()

    def prices(self, market: str, *years: int) -> MarketPrices:
        """Both prices for consecutive years of "pjm" (2017, 2018) or "new_england" (2013, 2014).

        These have no stand-in: "new_england" (2018, 2019), "ercot" (2022 to 2025), and
        "netherlands" (2023, 2024), whose real-time price is the mean of its two imbalance prices.
        """
        frames = []
        for year in years:
            name = _known(f"{market}_{year}")
            if self.folder is None:
                hours = hours_of_year(year, EASTERN)
                drawn = stand_in_prices.generate(self._statistics(name), hours, self._rng(name))
                frames.append(drawn.to_frame())
            else:
                frames.append(self.series(name))
        both = pd.concat(frames)
        return MarketPrices(both.index, both["day_ahead"], both["real_time"])

    def daily_loads(self, name: str) -> Floats:
        """(days, 24) MW: the first 100 days of "dayton_2017" or "atlantic_city_2021", or 15 to 30
        July in "dayton_july_2017". "ontario_july_2015" is (days, zones, 24), in the slides' order.
        """
        series, first, last = LOAD_PERIODS[_known(name, LOAD_PERIODS)]
        if self.folder is None:
            return stand_in_grid.generate_loads(self._statistics(name), self._rng(name))
        zones = [whole_days(load, first, last) for _, load in self.series(series).items()]
        return zones[0] if len(zones) == 1 else np.stack(zones, axis=1)

    def home_stays(self) -> HomeStays:
        """The Norwegian home sessions. A folder that lacks them gets their stand-in too."""
        if self.folder is None or not self.holds("home_sessions"):
            return generate_stays(self._statistics("home_sessions"), self._rng("home_sessions"))
        return read_home_stays(self._path(HOME_SESSIONS))

    def network(self, name: str) -> Network:
        """The network "ieee_118"; its stand-in has the same size and a random layout."""
        file = NETWORKS[_known(name, NETWORKS)]
        if self.folder is None:
            return stand_in_grid.generate_network(self._statistics(name), self._rng(name))
        return read_network(self._path(file))

    def series(self, name: str) -> pd.DataFrame:
        """One year of a public file, with every hour present once. It has no stand-in."""
        file, columns, year = SERIES[_known(name)]
        path, zone = self._path(file), ZONES.get(name.rpartition("_")[0], EASTERN)
        if self.hashes[file] not in self._frames:
            self._frames[self.hashes[file]] = _read(path, columns, zone)
        frame, due = self._frames[self.hashes[file]], hours_of_year(year, zone)
        if columns is _ERCOT:  # it starts on 3 January, and has one row for a repeated hour
            due = due[due >= "2022-01-03"]
            known, frame = frame.index, bridged(frame)
            self.bridged[name] = len(due.difference(known))
        frame = frame[frame.index.year == year]
        missing = due.difference(frame.index)
        try:
            if len(missing):
                raise InputError(f"{len(missing)} hours of {year} are missing, from {missing[0]}")
            require_hourly(frame.index)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return frame

    def _path(self, file: str) -> Path:
        if self.folder is None:
            raise InputError(f"{file} has no stand-in: give the folder of the public files")
        path = self.folder / file
        if not path.is_file():
            raise InputError(f"{path}: no such file; `evmarkets fetch` downloads it")
        self.hashes[file] = sha256(path)
        return path

    def _statistics(self, name: str) -> dict[str, Any]:
        path = DATA / "stand_ins.json"
        self.hashes[path.name] = sha256(path)
        fitted = json.loads(path.read_text(encoding="utf-8"))
        return fitted[_known(name, fitted)]

    def _rng(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])


def _read(path: Path, columns: dict[str, str], zone: str) -> pd.DataFrame:
    table, kind = open_table(path), "price" if "day_ahead" in columns else "load"
    stamps = "UTC" if zone == EASTERN else zone  # the eastern files that are local say so
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # we check our year
        parts = {
            ours: read_series(table, kind, Options(tz=stamps, column=theirs))  # type: ignore[arg-type]
            for ours, theirs in columns.items()
        }
    frame = pd.DataFrame(
        {ours: rows.set_index("start").iloc[:, -1] for ours, rows in parts.items()}
    )
    if columns is _DUTCH:
        frame = frame.resample("h").mean()
        frame["real_time"] = (frame.pop("long") + frame.pop("short")) / 2
    return frame.dropna().tz_convert(zone).rename_axis(None)


def _known(name: str, names: Collection[str] = SERIES) -> str:
    if name not in names:
        raise InputError(f"no public series {name!r}; choose from {', '.join(names)}")
    return name
