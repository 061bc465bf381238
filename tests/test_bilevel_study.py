"""What the bilevel study works out, against sums by hand."""

import numpy as np
import pytest

from evmarkets.market import Generators, Lines, Network
from evmarkets.models import peak_pricing as peak
from evmarkets.models import v2g_bidding as v2g
from evmarkets.report import Study
from evmarkets.studies.bilevel import ontario, tariffs, three_node

pytestmark = pytest.mark.xdist_group("bilevel")


def test_the_slides_table_adds_up_as_by_hand():
    study = Study("bilevel", {})
    table = three_node.printed_table(study)
    f1, f2 = (three_node.Accounts.of(table, objective) for objective in ("f1", "f2"))
    assert (f1.sales, f1.most_profit, f1.imbalance) == pytest.approx((3140, -1140, 0), abs=1e-9)
    assert f2.market_cost == pytest.approx(23_727.3 + 2_604.2 - 1_510.4, abs=0.5)
    assert (f2.imbalance, f2.imbalance_reversed) == pytest.approx((120, 0), abs=1e-9)
    assert study.assumed.three_node_limits[0] >= 23 / f2.flow_ratio


@pytest.mark.parametrize(
    ("counted", "bother"), [("all", 8), ("even", 4), ("least", 0), ("most", 8)]
)
def test_whose_inconvenience_counts_is_a_tie(counted, bother):
    """Two appliances take 2 each in slot 1, which bothers one by 4 a unit. The leader sells 2."""
    jobs = [peak.Preemptive(0, 1, 1, 4, 2), peak.Preemptive(1, 1, 0, 2, 2)]
    instance = peak.Instance(jobs, [100, 100], 150, [100, 100])
    answer = peak.search(instance)
    assert answer.load == pytest.approx([2, 2])
    load = tariffs.counted_load(instance, answer, counted)
    assert instance.choices.bother @ load == pytest.approx(bother)


def test_a_race_gives_the_mip_its_seconds(monkeypatch):
    given = {}
    monkeypatch.setattr(peak, "printed_mip", lambda *_, **limits: given.update(limits))
    row = tariffs.race(
        peak.Instance([peak.Preemptive(0, 1, 3, 4, 4)], [100, 100], 50), 9, "SCIP", 7
    )
    assert (given, row["search"], row["matched"]) == ({"time_limit": 7}, pytest.approx(276), True)


def test_an_open_price_is_no_gain_of_strategy():
    """The fleet must buy 8, which just fills the cheap plant: any price from 10 to 50 clears."""
    bus = Network([0], Lines([], [], []), Generators([0, 0], [10, 100], [10, 50]))
    fleet = v2g.Fleets([0], 0, 9, 9, np.zeros((1, 1)), 8, 9, (0, 100), (0, 100))
    effects = ontario.Outcome.of(v2g.Market(bus, [[2]], fleet)).effects
    assert effects[["price-taking profit", "fleet gains"]].tolist() == pytest.approx(
        [-80, 0], abs=1e-4
    )
