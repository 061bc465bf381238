"""Fit the statistics in stand_ins.json to the public files: python data/fit_stand_ins.py FOLDER"""

import json
from pathlib import Path
from typing import Any

import click

from evmarkets.market.stand_in_grid import fit_loads, fit_network
from evmarkets.market.stand_in_prices import fit_statistics
from evmarkets.readers import PublicData
from evmarkets.readers.home_stays import fit_stays
from evmarkets.readers.public import LOAD_PERIODS

PRICE_YEARS = [("pjm", 2017), ("pjm", 2018), ("new_england", 2013), ("new_england", 2014)]


def fit(folder: Path) -> dict[str, Any]:
    public = PublicData(folder)
    prices = {
        f"{market}_{year}": fit_statistics(public.prices(market, year))
        for market, year in PRICE_YEARS
    }
    loads = {name: fit_loads(public.daily_loads(name)) for name in LOAD_PERIODS}
    network, stays = fit_network(public.network("ieee_118")), fit_stays(public.home_stays())
    return prices | loads | {"ieee_118": network, "home_sessions": stays}


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    """Rewrite stand_ins.json from the public files in FOLDER."""
    entries = [f" {json.dumps(name)}: {json.dumps(fitted)}" for name, fitted in fit(folder).items()]
    text = "{\n" + ",\n".join(entries) + "\n}\n"
    Path(__file__).with_name("stand_ins.json").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
