"""A user's files, as the studies take them."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from conftest import ROOT
from evmarkets.cli import main
from evmarkets.errors import DataWarning, InputError
from evmarkets.flex import Stays
from evmarkets.models import retailer, two_layer
from evmarkets.readers import read_daily_loads, read_market_prices, read_prices, read_stays
from evmarkets.report import Study
from evmarkets.report.own_data import OwnData

EXAMPLES, OSLO = ROOT / "data/examples", "Europe/Oslo"


def frame(start="2030-03-29", periods=4 * 96, step="15min", zone=OSLO, **columns):
    times = pd.date_range(start, periods=periods, freq=step, tz=zone)
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {n: rng.uniform(*ends, periods).round(2) for n, ends in columns.items()}, times
    )


@pytest.mark.parametrize("zone", [OSLO, "Asia/Kolkata"])
def test_short_intervals_become_local_hourly_means(zone):
    table = frame(zone=zone, day_ahead=(-20, 90), real_time=(-20, 300))
    prices, means = read_market_prices(table), table.resample("h").mean()
    assert prices.start.tolist() == means.index.tolist()
    assert prices.clock.tolist() == means.index.hour.tolist()
    assert prices.to_frame().to_numpy() == pytest.approx(means.to_numpy(), abs=1e-5)


def test_two_files_give_their_longest_common_stretch_and_say_so():
    ahead, real = frame(step="h", periods=96, price=(0, 90)), frame(price=(0, 90))
    with pytest.warns(DataWarning) as caught:
        prices = read_market_prices(real.drop(real.index[41]), ahead)
    assert "from 2030-03-29 11:00 to 2030-04-02 01:00" in str(caught[-1].message)
    assert prices.day_ahead.tolist() == ahead.price[11:].tolist()
    with pytest.raises(InputError, match="no hour in common"):
        read_market_prices(real, frame("2031-01-01", price=(0, 1)))


def test_one_series_serves_as_both_markets():
    with pytest.warns(DataWarning, match="one series"):
        prices = read_market_prices(EXAMPLES / "prices.csv", tz=OSLO)
    assert prices.day_ahead.tolist() == prices.real_time.tolist()
    assert prices.day_ahead.tolist() == read_prices(EXAMPLES / "prices.csv", tz=OSLO).price.tolist()


def test_times_in_utc_need_a_local_zone():
    table = frame(zone="UTC", load=(1, 2))
    with pytest.raises(InputError, match="local time zone: give the parameter tz"):
        OwnData({"load_file": table})
    days = OwnData({"load_file": table, "tz": "Asia/Tokyo"}).loads
    assert days[0] == pytest.approx(table.load[60:156].to_numpy().reshape(24, 4).mean(axis=1))


@pytest.mark.filterwarnings("ignore:.*one series")
@pytest.mark.parametrize("zone", ["Etc/UTC", "Europe/Lisbon"])
def test_a_given_zone_overrides_a_dataframes_own(zone):
    table = frame("2030-01-01", zone=zone, price=(1, 2))
    for source in (table, read_prices(table, tz="UTC")):
        assert read_market_prices(source, tz=OSLO).clock[0] == 1


def test_only_whole_days_of_load_count():
    table = frame(periods=4 * 96 - 4, load=(1, 2))  # 31 March has 23 hours
    assert len(read_daily_loads(table)) == 3
    with pytest.warns(DataWarning, match="gaps"):
        assert len(read_daily_loads(table.drop(table.index[50]))) == 2
    with pytest.raises(InputError, match="must not be negative"):
        read_daily_loads(-table)
    with pytest.raises(InputError, match="the DataFrame: there is no whole day"):
        read_daily_loads(table[:50])


def test_options_choose_among_series_and_settle_dates(tmp_path):
    path = tmp_path / "zones.csv"
    rows = [f"02/03/2030 {hour}:00;{hour};7" for hour in range(24)]
    path.write_text("\n".join(["time;north;south", *rows]), encoding="utf-8")
    given = {"load_file": str(path), "price_file": str(path), "tz": OSLO}
    for name, value in [("price_node", "north"), ("day_first", True), ("load_node", "south")]:
        with pytest.raises(InputError, match=f"the parameter {name}"):
            OwnData(given)
        given[name] = value
    own = OwnData(given)
    assert (own.prices.start[0].month, own.prices.real_time[5], own.loads[0, 5]) == (3, 5, 7)
    assert own.mean_day_like(np.arange(24)) == pytest.approx(np.full(24, 11.5))
    assert own.days_like(np.array([[3.0, 21]])) == pytest.approx(np.full((1, 24), 21))


def test_imbalance_prices_are_the_real_time_market():
    table = frame(Long=(0, 1), Short=(2, 3), DA_price=(4, 5))
    prices = read_market_prices(table, node="Short")
    assert (prices.day_ahead.min() > 4, 2 < prices.real_time.mean() < 3) == (True, True)


@pytest.mark.filterwarnings("ignore:.*one series")
def test_what_the_commands_print_is_read_by_the_notebooks_and_by_schedule(tmp_path):
    given, printed = {"tz": OSLO}, {"tz": OSLO}
    for name, file, *command in [
        ("price_file", "prices.csv", "prices"),
        ("load_file", "loads.csv", "loads"),
        ("vehicle_file", "stays.csv", "stays"),
    ]:
        given[name], printed[name] = str(EXAMPLES / file), str(tmp_path / file)
        result = CliRunner().invoke(main, [*command, given[name], "--tz", OSLO])
        (tmp_path / file).write_bytes(result.stdout_bytes)
    direct, again = OwnData(given), OwnData(printed)
    assert again.prices.to_frame().equals(direct.prices.to_frame())
    assert again.loads == pytest.approx(direct.loads)
    assert np.array_equal(*([*vars(own.stays).values()] for own in (direct, again)))
    plans = [
        CliRunner().invoke(main, ["schedule", files["vehicle_file"], files["price_file"], *zone])
        for files, zone in [(given, ["--tz", OSLO]), (printed, [])]
    ]
    assert "cost" in plans[0].stdout
    assert plans[0].stdout == plans[1].stdout


def test_a_stay_keeps_its_longer_part_of_the_day():
    stays = Stays([18, 8, 10, 11.9, 13], [13, 6, 9, 0.1, 70], [20, 30, 5, 0.5, 9])
    fleet = stays.fleet(max_kw=2, day_start=12)
    assert fleet.arrival.tolist() == [6, 20, 0, 23, 0]
    assert fleet.departure.tolist() == [19, 24, 7, 24, 24]
    assert fleet.energy_kwh.tolist() == [20, 8, 5, 0.5, 9]


def test_the_hourly_share_is_that_of_charging_minute_by_minute():
    rng = np.random.default_rng(0)
    come, length, kwh = rng.integers(0, 1440, 30), rng.integers(1, 4000, 30), rng.random(30)
    expected = np.zeros(24)
    for start, minutes, energy in zip(come, length, kwh, strict=True):
        np.add.at(expected, (start + np.arange(minutes)) // 60 % 24, energy / minutes)
    assert Stays(come / 60, length / 60, kwh).hourly_share == pytest.approx(expected / kwh.sum())


def test_any_records_give_possible_fleets():
    rng = np.random.default_rng(0)
    stays = Stays(rng.uniform(0, 24, 500), rng.exponential(9, 500), rng.exponential(20, 500))
    visits = two_layer.Visitors((6, 2), (20, 2), chargers=1000, records=stays).draw(rng)
    assert visits.pooled().cheapest(np.ones(24)).sum() == pytest.approx(
        visits.one_by_one().need.sum() / 1e3
    )
    for clock in ([*range(12, 24), 0, 1, *range(3, 12)], [*range(12, 24), 0, 1, *range(1, 12)]):
        fleet = retailer.Customers(stays, 1.0).fleet(rng, np.array(clock))
        assert fleet.envelope(len(clock)).shape == (1000, len(clock))


def test_real_files_tell_their_own_zone(public_data):
    exports = public_data / "exports"
    prices = read_market_prices(
        *(exports / f"{m}_hrl_lmps_pepco_2019-11.csv" for m in ("rt", "da"))
    )
    assert (str(prices.start.tz), len(prices)) == ("America/New_York", 481)
    with pytest.warns(DataWarning):
        home = read_stays(public_data / "sessions/norway_apartments.csv")
    work = read_stays(public_data / "sessions/acndata_sessions.json")
    busiest = [np.bincount(each.arrival.astype(int)).argmax() for each in (home, work)]
    assert busiest == [16, 8]  # in UTC they would be 14 or 15, and 15


def test_a_notebook_takes_a_dataframe_and_records_no_path():
    table = pd.read_csv(EXAMPLES / "market.csv")
    studies = [
        Study("retailer", {"price_file": source, "tz": OSLO})
        for source in (table, EXAMPLES / "market.csv")
    ]
    assert studies[0].own.prices.to_frame().equals(studies[1].own.prices.to_frame())
    names = [study._record([])["parameters"]["price_file"] for study in studies]
    assert names == ["a DataFrame", "market.csv"]


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        (["price_file=nowhere.csv"], "nowhere.csv: No such file"),
        (["price_file=market.csv"], "no time zone: give the parameter tz, such as tz=Europe/Oslo"),
        (["price_file=prices.csv", "tz=UTC"], "retailer needs prices for at least 19 days"),
        (["vehicle_file=market.csv"], "run `evmarkets stays FILE"),
        (["price_file=../../tests/files/time_of_use_tariff.csv", "tz=UTC"], "varies from day"),
        (["load_file="], "load_file is ''"),
        (["network_file=network.m"], "unknown parameter 'network_file'"),
    ],
)
def test_a_bad_file_is_refused_before_anything_starts(monkeypatch, tmp_path, assignments, message):
    monkeypatch.chdir(EXAMPLES)
    arguments = ["reproduce", "retailer", "--out", tmp_path, *(f"-p{x}" for x in assignments)]
    result = CliRunner().invoke(main, map(str, arguments))
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr


@pytest.mark.parametrize("study", ["two_layer", "option_contract"])
def test_a_fixed_tariff_is_refused_before_anything_starts(tmp_path, study):
    tariff = EXAMPLES / "../../tests/files/time_of_use_tariff.csv"
    arguments = ["reproduce", study, "--out", tmp_path, f"-pprice_file={tariff}", "-ptz=UTC"]
    result = CliRunner().invoke(main, map(str, arguments))
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert f"price_file: {study} " in result.stderr
