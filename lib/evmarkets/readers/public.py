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
from evmarkets.market.prices import hours_of_year, require_hourly, whole_days
from evmarkets.readers.matpower import read_network
from evmarkets.readers.options import Options
from evmarkets.readers.series import read_series
from evmarkets.readers.sources import sha256, sources
from evmarkets.readers.tables import open_table
from evmarkets.readers.times import EASTERN

_PJM = {"day_ahead": "system_energy_price_da", "real_time": "system_energy_price_rt"}
_NEW_ENGLAND = {"day_ahead": "DA_LMP", "real_time": "RT_LMP"}
_ONTARIO = "Bruce West Southwest Niagara Toronto East Ottawa Essa Northeast Northwest"

# A series is some columns of one file, under our names for them, for one year.
SERIES: dict[str, tuple[str, dict[str, str], int]] = {
    "pjm_2017": ("prices/pjm_pepco_rt_da_monthly_lmps_2017.csv", _PJM, 2017),
    "pjm_2018": ("prices/pjm_pepco_rt_da_monthly_lmps_2018.csv", _PJM, 2018),
    "new_england_2013": ("prices/isone_ca_smd_hourly_2013.csv", _NEW_ENGLAND, 2013),
    "new_england_2014": ("prices/isone_ca_smd_hourly_2014.csv", _NEW_ENGLAND, 2014),
    "pjm_day_ahead_2014": (
        "prices/pjm_da_system_energy_2011-2016.csv",
        {"day_ahead": "da_price"},
        2014,
    ),
    "dayton_2017": ("load/DAYTON_hourly.csv", {"load": "DAYTON_MW"}, 2017),
    "atlantic_city_2021": ("load/pjm_aeco_load_2019-08_2022-09.csv", {"load": "mw"}, 2021),
    "ontario_2015": ("load/ZonalDemands_2015.csv", {zone: zone for zone in _ONTARIO.split()}, 2015),
}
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

    def prices(self, market: str, *years: int) -> MarketPrices:
        """Both prices of "pjm" (2017, 2018) or "new_england" (2013, 2014) for consecutive years."""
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

    def network(self, name: str) -> Network:
        """The network "ieee_118"; its stand-in has the same size and a random layout."""
        file = NETWORKS[_known(name, NETWORKS)]
        if self.folder is None:
            return stand_in_grid.generate_network(self._statistics(name), self._rng(name))
        return read_network(self._path(file))

    def series(self, name: str) -> pd.DataFrame:
        """One year of a public file, with every hour present once. It has no stand-in."""
        file, columns, year = SERIES[_known(name)]
        path = self._path(file)
        table = open_table(path)
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # we check our year
            parts = {
                ours: read_series(
                    table,
                    "price" if file.startswith("prices") else "load",
                    Options(tz="UTC", column=theirs),
                )
                for ours, theirs in columns.items()
            }
        frame = pd.DataFrame(
            {ours: rows.set_index("start").iloc[:, -1] for ours, rows in parts.items()}
        )
        frame = frame.dropna().tz_convert(EASTERN).rename_axis(None)
        frame = frame[frame.index.year == year]
        missing = hours_of_year(year, EASTERN).difference(frame.index)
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


def _known(name: str, names: Collection[str] = SERIES) -> str:
    if name not in names:
        raise InputError(f"no public series {name!r}; choose from {', '.join(names)}")
    return name
