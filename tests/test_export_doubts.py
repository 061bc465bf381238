"""What a file leaves unclear is asked, and what is taken on trust is said."""

# ruff: noqa: E501

import pandas as pd
import pytest

from conftest import short_id
from exports import hourly, lines, numbered, printed, run_on


def test_a_meter_with_both_directions_gives_what_was_drawn(tmp_path):
    header = "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time"
    form = "1,2,{0},Active Import Interval (kW),02-07-2030 {1}\n1,2,9,Active Export Interval (kW),02-07-2030 {1}"
    content = lines(header, form, (3, 1), ("01:00", "00:30"))
    rows = printed(run_on(tmp_path, "loads", content))
    assert (rows.start[0], rows.load.tolist()) == ("2030-07-01T23:00:00Z", [0.001, 0.003])
    other = printed(run_on(tmp_path, "loads --node 'Active Export Interval (kW)'", content))
    assert other.load.tolist() == [0.009, 0.009]


RESET = lines(
    "time,kWh",
    "{},{}",
    pd.date_range("2030-01-14", periods=72, freq="h", tz="UTC"),
    [*range(24)] * 3,
)
STAY = "2030-01-14T08:00Z,2030-01-14T16:30Z"
ASKED = [
    (
        "prices",
        hourly("time,Price EUR,Price DKK", "{},{},300"),
        "--column from: Price EUR, Price DKK",
    ),
    ("prices", hourly("time,price,price", "{},{},1"), "--column from: price, price #2"),
    ("prices", hourly("time,price day ahead,price actual", "{},{},1"), "--column"),
    ("prices", hourly("time,Load (MW)"), "--column"),
    (
        "prices",
        hourly("time,price,wind", "{},,{}"),
        "price has no values; name another with --column",
    ),
    ("prices", hourly("time,Price ($/therm)"), "not understood: give --unit"),
    ("prices", hourly("time,Price (fils/kWh)"), "not understood: give --unit"),
    ("prices", hourly("time,Price ($/MW-day)"), "not understood: give --unit"),
    ("prices", hourly("time,Point,Price", "{0},a,9\n{0},b,{1}"), "--node from: a, b"),
    ("prices", hourly("time,Run,Price", "{0},1,9\n{0},2,{1}"), "--where 'Run=…' from: 1, 2"),
    (
        "prices",
        hourly("a,b,price", "{0},2030-01-15T0{1}:00Z,1", (4, 7, 5)),
        "--time-column from: a, b",
    ),
    ("prices", "step,price\n1,40\n2,50", "--time-column"),
    ("prices --tz UTC", numbered("date,hour,price", "2030-01-14", (1, 2, 3)), "--stamps"),
    ("prices --tz UTC", numbered("date,period,price", "2030-01-14", (1, 2, 3)), "--minutes"),
    ("prices --tz UTC", numbered("date,x,price", "2030-01-14", (1, 2, 3)), "--time-column twice"),
    ("loads", hourly("time,Load (kVA)"), "not understood: give --unit"),
    ("loads", hourly("time,usage,units", "{},{},therms"), "not understood: give --unit"),
    ("loads", hourly("time,load,unit", "{},{},кВт"), "not understood: give --unit"),
    ("loads", hourly("time,Load (1000 kW)"), "not understood: give --unit"),
    ("loads", hourly("time,consumption"), "states no unit: give --unit"),
    ("loads", hourly("time,price"), "--column"),
    ("loads", hourly("time,Import T1 kWh,Import T2 kWh", "{},{},1"), "--column"),
    ("loads", hourly("time;load", "{};{}", ("987", "1.012", "1.150")), "--decimal"),
    ("loads", RESET, "--register"),
    ("stays", f"arrival,departure,kWh\n{STAY},20", "--max-kw"),
    ("stays --max-kw 7", f"arrival,departure,energy\n{STAY},20000", "--energy-unit"),
    ("stays --max-kw 7", f"arrival,departure,energy (MJ)\n{STAY},20", "--energy-unit"),
    ("stays --max-kw 7", f"arrival,departure,AC kWh,DC kWh\n{STAY},20,18", "--energy-column from"),
    ("stays --max-kw 7", f"arrival,departure,mængde\n{STAY},20", "--energy-column"),
    ("stays --max-kw 7", f"a,b,c,kWh\n{STAY},2030-01-14T17:00Z,20", "--arrival-column"),
    (
        "stays --max-kw 7 --tz UTC",
        "Start date,Start time,End date,End time,kWh\n2030-01-14,8.5,2030-01-15,7.5,20",
        "--departure-column twice",
    ),
    ("stays --max-kw 7", "arrival,kWh\n2030-01-14T08:00Z,20", "--departure-column"),
]


@pytest.mark.parametrize(("line", "content", "advice"), ASKED, ids=short_id)
def test_what_is_unclear_is_asked_with_the_headings_and_the_option(tmp_path, line, content, advice):
    result = run_on(tmp_path, line, content)
    assert (result.exit_code, result.stdout) == (2, "")
    assert advice in result.stderr
    assert f"Its headings are: {content.replace(';', ',').split(',')[0]}, " in result.stderr


@pytest.mark.parametrize(
    ("line", "content", "remark"),
    [
        ("prices", hourly("time,price", values=(7, 7, 7)), "price never changes"),
        ("prices", hourly("time,price", values=(0.1, 0.3, 0.2)), "for a kWh give --unit kwh"),
        ("prices --unit mwh", hourly("time,ct/kWh"), "says cents/kWh, but it is read as per MWh"),
        (
            "prices --tz America/New_York",
            "time (EST),price\n2030-07-14 00:00,40",
            "may be in Etc/GMT+5",
        ),
        ("loads", hourly("time,value"), "is taken to be in MW"),
        ("loads", hourly("time,kWh", values=(5000, 5001, 5003)), "give --no-register"),
        ("stays --max-kw 7 --tz UTC", "from,to,kWh\n2030-01-14,2030-01-15,9", "has no time of day"),
    ],
)
def test_what_is_taken_on_trust_is_said(tmp_path, line, content, remark):
    result = run_on(tmp_path, line, content)
    assert (result.exit_code, remark in result.stderr) == (0, True)


def test_one_line_says_what_was_understood(tmp_path):
    content = hourly("A title\nInterval End,Node,Use (kWh)", "{},A,{}")
    assert run_on(tmp_path, "loads", content).stderr == (
        "read export.csv: header on line 2; rows with Node 'A'; 'Interval End' as end, in UTC; load "
        "'Use (kWh)' in kWh (from its heading); 3 intervals of 60 min from 2030-01-13T23:00:00Z to "
        "2030-01-14T02:00:00Z; mean 0.0533333 MW\n"
    )
