"""Charging records as operators write them."""

# ruff: noqa: E501

import json

import pytest

from conftest import short_id
from exports import printed, run_on

# Each is a stay of 20 kWh at 11 kW from 18:00 on 14 January to 07:30 the next day, in UTC.
NIGHT = "2030-01-14 18:00,2030-01-15 07:30"
ONE_STAY = [
    ("", "StartDate,EndDate,StartTime,EndTime,Energy\n2030-01-14,2030-01-15,18:00,07:30,20"),
    ("", "Datum;Beginn;Ende;Energie\n14.01.2030;18:00;07:30;20,0"),
    (
        "",
        "BeginDate,BeginHour,EndDate,EndHour,kWh\n2030-01-14 00:00:00,6:00 PM,2030-01-15 00:00:00,7:30 AM,20",
    ),
    ("", "Start Date,Start Time,End Date,End Time,kWh\n47497,0.75,47498,0.3125,20"),
    ("", "Start date;Start time;End date;End time;kWh\n14.01.2030;18.00;15.01.2030;07.30;20"),
    ("", "Date,Connected Time,Disconnected Time,kWh\n2030-01-14,18:00:00,07:30:00,20"),
    ("", "start,end,kWh\n47497.75,47498.3125,20"),
    (
        "",
        "startTimestamp,stopTimestamp,meterStart,meterStop,energyWh\n1894644000000,1894692600000,45000,65000,20000",
    ),
    (
        "",
        "Start,Charging Time (hh:mm:ss),Total Duration (hh:mm:ss),Energy (kWh)\n2030-01-14 18:00,2:00:00,13:30:00,20",
    ),
    ("", "Plug-in time,Duration (min),kWh\n2030-01-14 18:00,810,20"),
    ("", f"Początek,Koniec,Energia [kWh]\n{NIGHT},20"),
    (
        "",
        "sessionId,kwhTotal,created,ended,startTime,endTime\n1,20,0030-01-14 18:00:00,0030-01-15 07:30:00,18,7",
    ),
    (
        "",
        f"Charge start,Charge end,Connected,Disconnected,kWh requested,kWh delivered\n2030-01-14 19:00,2030-01-14 21:00,{NIGHT},30,20",
    ),
    (
        "",
        "Start Date,Start Time Zone,End Date,End Time Zone,Transaction Date (Pacific Time),Energy (kWh),GHG Savings (kg)\n1/14/2030 10:00,PST,1/15/2030 0:30,MST,1/15/2030 0:31,20,8",
    ),
    (
        "--max-kw 3",
        f"Arrival,Departure,Stay (min),Energy (Wh),Pmax (W),Energy capacity (Wh)\n{NIGHT},810,20000,11000,60000",
    ),
    ("--energy-unit wh", f"start,end,energy\n{NIGHT},20000"),
    ("", f"start,end,energy\n{NIGHT},20 kWh"),
    (
        "--arrival-column a --arrival-column c --departure-column b --departure-column d --energy-column e",
        "a,b,c,d,e\n14/01/2030,15/01/2030,18:00,07:30,20",
    ),
    (
        "--arrival-column 'Start Date' --departure-column 'End Date'",
        "Start Date,Start Time,End Date,End Time,kWh\n14/01/2030,18:00,15/01/2030,07:30,20",
    ),
    (
        "",
        json.dumps(
            {
                "data": [
                    {
                        "start": "2030-01-14T18:00Z",
                        "end": "2030-01-15T07:30Z",
                        "total": {"kWh": 20},
                        "samples": [{"at": "2030-01-14T19:00Z", "kW": 7}] * 3,
                    }
                ]
            }
        ),
    ),
]


@pytest.mark.parametrize(("options", "content"), ONE_STAY, ids=short_id)
def test_every_way_to_write_a_stay_gives_the_same(tmp_path, options, content):
    rows = printed(run_on(tmp_path, f"stays --tz UTC --max-kw 11 {options}", content))
    assert rows.iloc[:, 1:].to_numpy().tolist() == [
        ["2030-01-14T18:00:00Z", "2030-01-15T07:30:00Z", 20, 11]
    ]


def test_a_duration_tells_of_days_that_one_date_cannot(tmp_path):
    content = "Date,Start,End,Duration (h),kWh\n2030-01-14,08:00,09:00,49,20"
    rows = printed(run_on(tmp_path, "stays --tz UTC --max-kw 7", content))
    assert rows.departure[0] == "2030-01-16T09:00:00Z"


def test_all_bad_records_are_named_at_once_and_can_be_dropped(tmp_path):
    records = ["14/01/2030 08:00,14/01/2030 16:00,2"] * 24_000
    bad = {
        0: "soon,14/01/2030 16:00,2",
        7: "14/01/2030 08:00,14/01/2030 07:00,2",
        500: "14/01/2030 08:00,14/01/2030 16:00,-1",
        501: "14/01/2030 08:00,14/01/2030 16:00,-3",
        900: "14/01/2030 08:00,14/01/2030 16:00,",
        901: "14/01/2030 08:00,14/01/2030 16:00,2,5",
        9000: "31/03/2030 02:30,31/03/2030 16:00,2",
        9001: "01/01/1970 00:00,14/01/2030 16:00,2",
        23_999: "01/14/2030 08:00,31/02/2030 16:00,2",
    }
    content = "\n".join(["start,end,kWh", *(bad.get(n, each) for n, each in enumerate(records))])
    refused = run_on(tmp_path, "stays --tz Europe/Oslo --max-kw 7", content)
    dropped = run_on(tmp_path, "stays --tz Europe/Oslo --max-kw 7 --drop-bad-rows", content)
    assert (refused.exit_code, "--drop-bad-rows" in refused.stderr) == (2, True)
    assert len(printed(dropped)) == 24_000 - len(bad)
    for result in (refused, dropped):
        assert "9 of 24,000" in result.stderr
        assert all(f"line {number + 2}" in result.stderr for number in bad)
