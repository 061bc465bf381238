import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.optimize import linprog

from evmarkets.cli import main
from evmarkets.errors import DataWarning, InputError
from evmarkets.flex.site_limit import share_limit
from evmarkets.models import charging
from evmarkets.models.charging import plan_charging
from evmarkets.readers import read_sessions

PRICES = """time,price
2030-06-01T00:00Z,300
2030-06-01T01:00Z,-100
2030-06-01T02:00Z,200
2030-06-01T03:00Z,400
"""
STAYS = """id,arrival,departure,energy_kwh,max_kw
=long,2030-06-01T00:30Z,2030-06-01T04:00Z,15,10
short,2030-06-01T01:30Z,2030-06-01T02:00Z,5,4
"""


def schedule(tmp_path, *options, stays=STAYS, prices=PRICES):
    (tmp_path / "stays.csv").write_text(stays, encoding="utf-8")
    (tmp_path / "prices.csv").write_text(prices, encoding="utf-8")
    arguments = ["schedule", tmp_path / "stays.csv", tmp_path / "prices.csv", *options]
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_a_plan_worked_by_hand(tmp_path):
    assert json.loads(schedule(tmp_path).stdout) == pytest.approx(
        {
            "cost": 12 * -0.1 + 5 * 0.2,
            "uncontrolled_cost": 5 * 0.3 + 12 * -0.1,
            "energy_kwh": 17,
            "shortfall_kwh": 3,
            "peak_kw": 12,
            "uncontrolled_peak_kw": 12,
        }
    )
    limited = json.loads(schedule(tmp_path, "--site-kw", 4).stdout)
    assert (limited["energy_kwh"], limited["shortfall_kwh"], limited["peak_kw"]) == (16, 4, 4)
    assert limited["cost"] == pytest.approx(4 * (0.3 - 0.1 + 0.2 + 0.4))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("site_kw", [None, 9])
def test_the_plan_equals_two_linear_programs_solved_in_turn(seed, site_kw):
    rng = np.random.default_rng(seed)
    edges, price = np.r_[0, np.cumsum(rng.choice([15, 60], 10))], rng.integers(-3, 6, 10) * 100
    arrival, departure = np.sort(rng.integers(0, edges[-1], (2, 6)), axis=0)
    need, max_kw = rng.uniform(0, 15, 6), rng.uniform(3, 11, 6)

    def times(minutes):
        return pd.Timestamp("2030", tz="UTC") + pd.to_timedelta(minutes, unit="min")

    prices = pd.DataFrame({"start": times(edges[:-1]), "end": times(edges[1:]), "price": price})
    stays = pd.DataFrame({"arrival": times(arrival), "departure": times(departure)})
    plan = plan_charging(read_sessions(stays.assign(energy=need, kw=max_kw)), prices, site_kw)

    parked = np.diff(np.clip(edges, arrival[:, None], departure[:, None])) / 60
    bounds = [(0, room) for room in (max_kw[:, None] * parked).ravel()]
    rows = np.vstack([np.kron(np.eye(6), np.ones(10)), np.tile(np.eye(10), 6)])
    limits = np.r_[need, (site_kw or 1e3) * np.diff(edges) / 60]
    most = -linprog(-np.ones(60), rows, limits, bounds=bounds).fun
    cheapest = linprog(np.tile(price, 6) / 1e3, rows, limits, np.ones((1, 60)), most, bounds).fun
    assert (plan.energy_kwh, plan.cost) == pytest.approx((most, cheapest), abs=1e-6)
    assert plan.shortfall_kwh == pytest.approx(need.sum() - most, abs=1e-6)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"stays": STAYS.replace("T04:00", "T04:01")}, "the stay '=long'"),
        ({"prices": PRICES.replace("2030-06-01T02:00Z,200\n", "")}, "in a gap"),
        ({"stays": STAYS.replace("T02:00", "T01:00")}, "line 3: departure"),
        ({"stays": STAYS.replace(",5,", ",-5,")}, "line 3: energy_kwh '-5' is negative"),
        ({"stays": STAYS.replace(",4\n", ",\n")}, "line 3: no charger power; give --max-kw"),
        ({"stays": PRICES}, "name it with --arrival-column"),
    ],
)
def test_bad_input_is_named(tmp_path, files, message):
    result = schedule(tmp_path, **files)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "stays.csv" in result.stderr
    assert message in result.stderr


def test_out_holds_the_plan_and_a_failure_leaves_it_alone(tmp_path):
    out = tmp_path / "new" / "plan"
    assert schedule(tmp_path, "--out", out).exit_code == 0
    plan = pd.read_csv(out / "plan.csv")
    assert plan.groupby("session").energy_kwh.sum().to_dict() == {"'=long": 15, "short": 2}
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    assert set(before) == {"plan.csv", "schedule.png", "summary.json"}
    assert schedule(tmp_path, "--out", out, "--site-kw", -1).exit_code == 2
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
    assert schedule(tmp_path, "--out", out, "--site-kw", 4).exit_code == 0
    assert json.loads((out / "summary.json").read_text(encoding="utf-8"))["peak_kw"] == 4


@pytest.mark.parametrize("name", ["plan.csv", "summary.json", "schedule.png"])
def test_a_users_own_file_is_not_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine", encoding="utf-8")
    assert schedule(tmp_path, "--out", tmp_path).exit_code == 2
    assert (tmp_path / name).read_text(encoding="utf-8") == "mine"


ACN = {
    "connectionTime": "Sun, 02 Jun 2030 15:00:00 GMT",
    "disconnectTime": "Sun, 02 Jun 2030 18:30:00 GMT",
    "kWhDelivered": 7.5,
    "sessionID": "a",
}
RECORDS = {
    "ACN-Data": json.dumps({"_items": [ACN, ACN | {"disconnectTime": None}]}),
    "Norway": "session_ID;Start_plugin;End_plugout;El_kWh\n"
    "a;02.06.2030 17:00;02.06.2030 20:30;7,5\nb;02.06.2030 17:00;NA;1",
    "plain": "Vehicle,Plug in (UTC),Unplugged (UTC),Energy (Wh)\n"
    "a,2 June 2030 3:00 pm,2 June 2030 6:30 pm,7500\nb,2 June 2030 3:00 pm,,1",
}


@pytest.mark.parametrize("layout", RECORDS)
def test_each_layout_of_records_gives_the_same_stay(tmp_path, layout):
    path = tmp_path / "records"
    path.write_text(RECORDS[layout], encoding="utf-8")
    with pytest.warns(DataWarning, match="are left out: 1"):
        stays = read_sessions(path, max_kw=7)
    times = map(pd.Timestamp, ["2030-06-02 15:00Z", "2030-06-02 18:30Z"])
    assert stays.to_numpy().tolist() == [["a", *times, 7.5, 7]]
    with pytest.raises(InputError, match="--max-kw must be a positive number"):
        read_sessions(path, max_kw=np.nan)


@pytest.mark.parametrize("seed", range(25))
def test_the_flow_is_the_optimum_of_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    stays, intervals = rng.integers(1, 60, 2)
    stay, interval = np.nonzero(rng.random((stays, intervals)) < rng.uniform(0.05, 0.6))
    stay, interval = np.r_[stay, 0], np.r_[interval, 0]
    room, need = rng.uniform(0, 3, len(stay)).round(seed % 3), rng.uniform(0, 9, stays)
    limit, price = rng.uniform(0, 9 * stays / intervals, intervals), rng.integers(-3, 9, intervals)
    rows = np.vstack([np.eye(stays)[:, stay], np.eye(intervals)[:, interval]])
    bounds, most = np.c_[0 * room, room], np.r_[need, limit]
    energy = -linprog(-np.ones(len(room)), rows, most, bounds=bounds).fun
    least = linprog(price[interval], rows, most, [np.ones(len(room))], [energy], bounds).fun

    plan = share_limit(stay, interval, room, need, limit, price * 1.0)
    assert (plan.sum(), price[interval] @ plan) == pytest.approx((energy, least), abs=1e-6)
    assert max(-plan.min(), (plan - room).max(), (rows @ plan - most).max()) < 1e-9


@pytest.mark.parametrize(("site_kw", "planned"), [(None, [10, 5]), (6, [6, 6, 3])])
def test_among_equal_prices_a_stay_charges_early(site_kw, planned):
    hours = pd.date_range("2030", periods=41, freq="h", tz="UTC")
    prices = pd.DataFrame({"start": hours[:-1], "end": hours[1:], "price": [50, 60] * 20})
    stay = {"session": "a", "arrival": hours[0], "departure": hours[-1], "energy_kwh": 15}
    plan = plan_charging(pd.DataFrame([stay | {"max_kw": 10}]), prices, site_kw).by_stay
    assert plan.energy_kwh.tolist() == planned
    assert plan.start.tolist() == hours[: 2 * len(planned) : 2].tolist()


@pytest.mark.parametrize("price", ["1e308", "-1e200"])
def test_a_price_too_large_to_add_up_is_refused(tmp_path, price):
    result = schedule(tmp_path, prices=PRICES.replace("400", price))
    assert (result.exit_code, result.stdout) == (2, "")
    assert "prices.csv, line 5" in result.stderr
    assert "too large" in result.stderr


def test_an_empty_zone_is_no_zone(tmp_path):
    assert schedule(tmp_path, "--tz", "").stdout == schedule(tmp_path).stdout != ""
    result = schedule(tmp_path, "--tz", "", stays=STAYS.replace("Z", ""))
    assert (result.exit_code, "--tz" in result.stderr) == (2, True)


@pytest.mark.parametrize("limit", ["MAX_ENTRIES", "MAX_ENTRIES_AT_A_SITE", "MAX_ROWS"])
def test_each_limit_on_a_plan_is_named(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(charging, limit, 2)
    result = schedule(tmp_path, "--site-kw", 1)
    assert (result.exit_code, "more than the limit of 2" in result.stderr) == (2, True)
