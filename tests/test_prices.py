import json
import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from conftest import ROOT
from evmarkets.errors import InputError
from evmarkets.market import MarketPrices, PriceForecast, stand_in_prices
from evmarkets.market.prices import hours_of_year
from evmarkets.readers import PublicData

STATISTICS = json.loads((ROOT / "data/stand_ins.json").read_text(encoding="utf-8"))
HOURS = hours_of_year(2018, "America/New_York")


def test_stand_ins_follow_their_seed():
    first, again, other = (PublicData(seed=seed).prices("pjm", 2018) for seed in (0, 0, 1))
    assert np.array_equal(first.real_time, again.real_time)
    assert not np.allclose(first.real_time, other.real_time)
    assert np.array_equal(PublicData().prices("pjm", 2017, 2018).real_time[8760:], first.real_time)


def test_the_fit_recovers_what_generated_the_series():
    truth = STATISTICS["pjm_2018"]
    fitted = stand_in_prices.fit_statistics(
        stand_in_prices.generate(truth, HOURS, np.random.default_rng(0))
    )
    assert fitted["level"] == pytest.approx(truth["level"], abs=0.35)
    assert np.corrcoef(np.ravel(fitted["shape"]), np.ravel(truth["shape"]))[0, 1] > 0.97
    assert fitted["spread_by_hour"] == pytest.approx(truth["spread_by_hour"], rel=0.3)


def test_the_stored_statistics_are_what_the_script_fits(public_data):
    fitted = runpy.run_path(str(ROOT / "data/fit_stand_ins.py"))["fit"](public_data)
    flat = [pd.json_normalize(each).iloc[0] for each in (fitted, STATISTICS)]
    assert list(flat[0].index) == list(flat[1].index)
    for ours, stored in zip(*flat, strict=True):
        assert np.ravel(ours) == pytest.approx(np.ravel(stored), abs=0.005)


@pytest.mark.parametrize(("market", "year"), [("pjm", 2018), ("new_england", 2014)])
def test_stand_ins_resemble_the_public_series(public_data, market, year):
    def summary(prices):
        return [prices.day_ahead.mean(), np.abs(prices.real_time - prices.day_ahead).mean()]

    drawn = np.mean([summary(PublicData(seed=s).prices(market, year)) for s in range(10)], axis=0)
    assert drawn == pytest.approx(summary(PublicData(public_data).prices(market, year)), rel=0.15)


def test_hourly_deviation_is_equation_2():
    hours = pd.date_range("2020-06-01", periods=48, freq="h", tz="UTC")
    prices = MarketPrices(hours, 5, np.r_[np.zeros(24), 2 * np.arange(24)])
    assert prices.hourly_deviation().real_time.tolist() == list(range(24))
    assert not prices.hourly_deviation().day_ahead.any()


@pytest.mark.parametrize(
    ("hours", "message"),
    [
        (HOURS[[0, 1, 3]], "01:00:00-05:00 is followed by"),
        (HOURS[[0, 1, 1]], "is repeated"),
        (HOURS[:3].tz_localize(None), "time zone"),
    ],
)
def test_uneven_hours_are_refused(hours, message):
    with pytest.raises(InputError, match=message):
        MarketPrices(hours, 1, 1)


def test_the_forecast_learns_a_persistent_spread():
    rng = np.random.default_rng(0)
    spread = np.repeat(rng.normal(0, 3, 365), 24)
    day_ahead = 30 + 5 * np.sin(np.arange(8760) * np.pi / 12)
    prices = MarketPrices(HOURS, day_ahead, day_ahead + spread)
    forecast = PriceForecast.fit(prices[:6000]).predict(prices)
    assert np.array_equal(forecast[:, 0], prices.real_time)
    error = forecast[6000:-1, 1] - prices.real_time[6001:]
    assert np.abs(error).mean() < 0.2 * np.abs(spread).mean()


def test_the_forecast_waits_for_tomorrows_day_ahead_prices():
    prices = PublicData().prices("pjm", 2018)
    model = PriceForecast.fit(prices[:2000])
    tomorrow = prices.start >= "2018-06-02"
    changed = replace(prices, day_ahead=prices.day_ahead + 50 * tomorrow)
    moved = (model.predict(prices) != model.predict(changed)).any(axis=1)
    assert str(prices.start[moved.argmax()]) == "2018-06-01 14:00:00-04:00"
