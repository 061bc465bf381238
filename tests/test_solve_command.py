import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from evmarkets.cli import main
from evmarkets.readers.case_files import CASES

FOLDER = Path(__file__).parent / "cases"
KNOWN = [path.name for path in sorted(FOLDER.iterdir()) if path.stem[:-2] in CASES]


def solve(path):
    return CliRunner().invoke(main, ["solve", str(path)], catch_exceptions=False)


def check(path, expected):
    result = solve(path)
    assert result.exit_code == 0, result.stderr
    answer = json.loads(result.stdout)
    assert answer["status"] == "proven"
    assert answer["gap"] <= 1e-5
    for name, value in expected.items():
        assert answer[name] == pytest.approx(value, rel=1e-4, abs=1e-3 if name == "lmp" else 1e-4)


@pytest.mark.parametrize("name", KNOWN)
def test_known_answers_without_seeing_them(tmp_path, name):
    case = json.loads((FOLDER / name).read_text(encoding="utf-8"))
    expected = case.pop("expected")
    (tmp_path / name).write_text(json.dumps(case), encoding="utf-16")
    check(tmp_path / name, expected)


@pytest.mark.parametrize(
    ("network", "expected"),
    [
        ("case5_pjm", {"objective": 17479.9, "lmp": [16.977, 26.384, 30.0, 39.943, 10.0]}),
        ("case118_ieee", {"objective": 93132.68}),
    ],
)
def test_dispatch_of_the_public_networks(tmp_path, public_data, network, expected):
    (tmp_path / "grids").symlink_to(public_data / "networks")
    case = {"model": "dispatch", "network": f"grids/pglib_opf_{network}.m"}
    (tmp_path / "case.json").write_text(json.dumps(case), encoding="utf-8")
    check(tmp_path / "case.json", expected)


@pytest.mark.parametrize(
    ("name", "old", "new", "code", "message"),
    [
        ("hourly_price_2", *fault)
        for fault in [
            ('"hourly_price"', '"weekly"', 2, "model must be one of dispatch, hourly_price"),
            ('"neutral",', '"neutral"', 2, "line 4, column 2: not valid JSON"),
            ('"neutral"', '"fair"', 2, "rule should be 'neutral' or 'no_loss'"),
            ('"rt_price": 99.29,', "", 2, "rt_price is missing"),
            ('"rt_price"', '"rt_prize"', 2, "rt_prize is not a field"),
            ('"rule"', '"rt_price": 1, "rule"', 2, "rt_price is given twice"),
            ("99.29", '"99.29"', 2, "rt_price should be a valid number"),
            ("99.29", "NaN", 2, "rt_price should be a finite number"),
            ("[92.08, ", "[", 2, "da_price has 5 values, but fixed_load has 6"),
            ("[23, 17, ", "[17, ", 2, "lots[1].max_power has 5 values"),
            ('"efficiency": 0.9,', '"efficiency": 90,', 2, "lots[1].efficiency should be less"),
            ("122.12", "500", 2, "rt_low is above rt_high in hour 1"),
            (
                "-25, -44",
                "-25, -440",
                2,
                "lot 1 cannot stay between min_level and max_level in hour 5",
            ),
            ("[92.08, ", "[-900, ", 1, "no price in hour 0 meets the rule"),
        ]
    ]
    + [
        ("option_contract_1", old, new, 2, message)
        for old, new, message in [
            ("[29.91, ", "[", "prices[1] has 23 values, but prices[0] has 24"),
            ("[15, 17]", "[15, 24]", "window ends after the last price"),
            ("[15, 17]", "[17, 15]", "window must be"),
            ('"quantity": 20', '"quantity": 90', "largest quantity that works is 28.8 kWh"),
            ('"first": 9', '"first": 17', "vehicle 1 cannot keep to"),
            ('"soc_arrival": 0.48', '"soc_arrival": 48', "vehicles[0].soc_arrival should be less"),
        ]
    ]
    + [
        (
            "peak_pricing_4",
            '"energy": 7',
            '"energy": 70',
            2,
            "appliance 0 needs 70 but can take only 25",
        ),
        ("peak_pricing_4", '"last": 6', '"last": 8', 2, "appliance 3 needs first ≤ last < 8"),
        (
            "peak_pricing_4",
            '"duration": 3',
            '"hours": 3',
            2,
            "appliances[3].block.duration is missing",
        ),
        ("peak_pricing_4", "[98, ", "[", 2, "competitor_price has 7 values"),
        ("v2g_bidding_1", '"to": 2', '"to": 3', 2, "lines[1].to is not a row of demand"),
        ("v2g_bidding_1", "[0, 2, -6]", "[0, 2, -90]", 2, "fleet 0 cannot stay between"),
        ("v2g_bidding_1", "[5, 47, 23]", "[5, 4700, 23]", 1, "cannot serve the demand"),
        (
            "v2g_bidding_1",
            '"bid_range": [0, 150]',
            '"bid_range": [0, 1]',
            1,
            "no bids in bid_range",
        ),
    ],
)
def test_a_bad_case_gets_one_message_that_names_the_place(tmp_path, name, old, new, code, message):
    text = (FOLDER / f"{name}.json").read_text(encoding="utf-8")
    assert old in text
    (tmp_path / "case.json").write_text(text.replace(old, new), encoding="utf-8")
    result = solve(tmp_path / "case.json")
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (code, "", 1)
    assert "case.json" in result.stderr
    assert message in result.stderr


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        ("", "not valid JSON"),
        ("[1]", "the field model"),
        ("[" * 100_000, "nested too deeply"),
        ('{"model": "dispatch", "network": "nowhere.m"}', "network: "),
    ],
    ids=range(5),
)
def test_what_is_not_a_case_is_refused(tmp_path, content, message):
    if content is not None:
        (tmp_path / "case.json").write_text(content, encoding="utf-8")
    result = solve(tmp_path / "case.json")
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_contract_without_surplus_is_no_deal(tmp_path):
    case = json.loads((FOLDER / "option_contract_1.json").read_text(encoding="utf-8"))
    case |= {"strike": 500, "prices": case["prices"][:1]}
    (tmp_path / "case.json").write_text(json.dumps(case), encoding="utf-8")
    answer = json.loads(solve(tmp_path / "case.json").stdout)
    assert (answer["outcome"], answer["surplus"], answer["surplus_error"]) == ("no deal", 0, None)


@pytest.mark.parametrize(
    "model", ["hourly_price", "option_contract", "peak_pricing", "v2g_bidding"]
)
def test_a_case_beyond_the_limit_on_size_is_refused(monkeypatch, model):
    monkeypatch.setattr("evmarkets.readers.case_files.MAX_MODELLED", 2)
    result = solve(FOLDER / f"{model}_1.json")
    assert (result.exit_code, "more than the limit of 2" in result.stderr) == (2, True)
