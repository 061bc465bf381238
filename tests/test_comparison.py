from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from evmarkets import comparison
from evmarkets.comparison.accounts import charging_only
from evmarkets.comparison.markets import _delivering
from evmarkets.errors import InputError
from evmarkets.flex import Travel, cheapest_schedule
from evmarkets.models import retailer
from evmarkets.readers import PublicData
from evmarkets.report import Study

pytestmark = pytest.mark.xdist_group("comparison")
CUSTOMERS = retailer.Customers(Travel((17, 3), (8, 2), (3.2, 1), 0.3), 1.2, users=6)
LOSSES = retailer.Losses(wear_cost=30)


@pytest.fixture(scope="module")
def year():
    return retailer.Year(PublicData().prices("pjm", 2017, 2018), 2018)


@pytest.fixture(scope="module")
def mechanisms(year):
    rng = np.random.default_rng(0)
    swarm, ordered = comparison.learned_tariffs(CUSTOMERS, 100, rng)
    return {
        "time-of-use": comparison.time_of_use(year.history, (23, 7)),
        "peak": comparison.peak_pricing(CUSTOMERS, 100, 300, 20, rng),
        "swarm": swarm,
        "ordered": ordered,
        "neutral": comparison.neutral_price(year.history),
        "day-ahead": comparison.day_ahead_charging,
        "charging bound": comparison.steered(retailer.perfect_foresight, v2g=False),
        "option": comparison.call_option(year.history, 3, (17, 19)),
        "bidding": comparison.day_ahead_bidding,
        "algorithm": comparison.steered(retailer.algorithm_1),
        "bound": comparison.steered(partial(retailer.perfect_foresight, losses=LOSSES)),
    }


@pytest.mark.parametrize("number", [3, 69, 200, 307])  # two of them change the clocks
def test_all_fill_the_cars_and_none_beats_its_bound(year, mechanisms, number):
    day = year.day(number, CUSTOMERS)
    for mechanism in mechanisms.values():
        assert mechanism(day).load.sum() == pytest.approx(day.fleet.energy_kwh.sum())
    books = comparison.accounts(day, mechanisms, 30)
    assert books.saving.max() == pytest.approx(books.saving["bound"])
    assert books.saving[:"charging bound"].max() == pytest.approx(books.saving["charging bound"])
    assert books.wear[:"charging bound"].tolist() == [0] * 7
    assert books.utility["neutral"] == pytest.approx(0, abs=1e-6)
    ledger = retailer.simulate(year, CUSTOMERS, {"": retailer.algorithm_1}, [number], losses=LOSSES)
    assert books.saving["algorithm"] == pytest.approx(ledger.saving_after_wear.item())


@pytest.mark.parametrize("name", ["time-of-use", "peak", "neutral", "option", "bidding"])
def test_no_mechanism_sees_a_later_real_time_price(year, mechanisms, name):
    day = year.day(200, CUSTOMERS)
    spiked = replace(day.prices, real_time=day.prices.real_time + 900 * (np.arange(24) >= 7))
    before, after = (mechanisms[name](each).load for each in (day, replace(day, prices=spiked)))
    assert after[:7] == pytest.approx(before[:7])


@pytest.mark.parametrize(("quantity", "delivered"), [(20, 20), (1e4, None)])
def test_a_call_is_delivered_within_every_vehicles_bounds(year, quantity, delivered):
    day = year.day(100, replace(CUSTOMERS, users=100))
    plans = cheapest_schedule(charging_only(day), day.prices.day_ahead)
    called = _delivering(day, plans, 6, quantity)
    assert day.envelope.violation(called) < 1e-9
    assert called[:, :6] == pytest.approx(plans[:, :6])
    assert (
        -called[:, 6].sum() == pytest.approx(delivered) if delivered else called[:, 6].sum() < -20
    )


def test_a_copy_of_the_first_notebook_needs_no_findings_and_keeps_its_table():
    """It has no `reading`, and makes only the items of the manifest."""
    study = Study("comparison", {"days": None, "max_kw": 1.8})
    with pytest.raises(InputError, match=r"lacks mechanisms.csv, .*worst_days.csv$"):
        study.finish()
    assert (study.parameters.days, len(study.stored_table("mechanisms"))) == (28, 11)
