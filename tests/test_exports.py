"""Invented files in the layouts of real exports, each with its right values."""

import gzip
import io
import json
import zipfile

import pandas as pd
import pytest

from conftest import ROOT, short_id
from exports import hourly, lines, printed, run, run_on

FILES = ROOT / "tests/files"
KNOWN = json.loads((FILES / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known["file"])
def test_each_known_file_gives_its_values_and_reads_back(tmp_path, known):
    alberta = pd.Timestamp("2030-01-14", tz="America/Edmonton").strftime("%z")
    if known["file"] == "aeso.csv" and alberta != "-0700":
        pytest.skip("this time zone database has Alberta on another winter time by 2030")
    path, command = FILES / known["file"], known["command"]
    if command == "solve":
        (tmp_path / "case.json").write_text(
            json.dumps({"model": "dispatch", "network": str(path)}), encoding="utf-8"
        )
        result = run("solve", tmp_path / "case.json")
        if "refusal" in known:
            assert (result.exit_code, known["refusal"] in result.stderr) == (2, True)
        else:
            assert json.loads(result.stdout)["objective"] == pytest.approx(known["objective"])
        return
    result = run(command, path, *known["options"])
    rows = printed(result)
    if command == "stays":
        found = len(rows), rows.arrival[0], rows.energy_kwh.sum()
        assert found == (known["stays"], known["first_arrival"], known["energy_kwh"])
    else:
        assert (len(rows), rows.start[0]) == (known["intervals"], known["first_start"])
        assert rows.iloc[:, 2].mean() == pytest.approx(known["mean"])
    again = run_on(tmp_path, command, result.stdout)
    assert (again.stdout, len(again.stderr.splitlines())) == (result.stdout, 1)


def zipped(**members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


VALUES, SMALL = (40, 70, 50), (4, 7, 5)
MIDNIGHT = "2030-01-14 00:00"
SECONDS = [1894579200, 1894582800, 1894586400]
SERIES = pd.Series(VALUES, pd.date_range(MIDNIGHT, periods=3, freq="h", tz="UTC"), name="price")
RECORDS = [{"start": str(time), "price": value} for time, value in SERIES.items()]

# Each gives 40, 70 and 50 for a MWh or in MW, for the hours from midnight on 14 January in UTC.
THE_SAME = [
    # Containers
    ("prices", gzip.compress(hourly("time,price").encode())),
    ("prices", zipped(**{"a/prices.csv": hourly("time,price"), "__MACOSX/._p": "", "README": ""})),
    ("prices", hourly('"time,price"', '"{},{}"')),
    ("prices", hourly("time,price,note", '"{},{},""a, b"""')),
    ("prices", "sep=;\n" + hourly("time;price;", "{};{},0;")),
    ("prices", hourly("", "{},{}").lstrip()),
    ("prices", hourly("time,price") + "\n\nMean,53.3\nSource: an exchange"),
    ("prices", hourly("time,price").replace(",70", ",70\ntime,price")),
    ("prices", hourly("From,2030-01-14\nTo,2030-01-15\nRows,3\n\ntime,price")),
    (
        "prices --encoding cp932",
        hourly("時刻,価格(円/kWh),量", "{},{},9", (".04", ".07", ".05")).encode("cp932"),
    ),
    ("prices", SERIES.to_csv()),
    ("prices", SERIES.rename(None).to_csv(header=False)),
    ("prices", SERIES.rename("NL").reset_index().to_csv()),
    ("prices", SERIES.to_json(date_format="iso")),
    *(
        ("prices", SERIES.to_frame().to_json(orient=o, date_format="iso"))
        for o in ("columns", "split", "index", "table")
    ),
    ("prices", "\n".join(map(json.dumps, RECORDS))),
    (
        "prices",
        json.dumps(
            {
                "meta": [{"a": 1}] * 9,
                "data": {"homes": [{"today": RECORDS[:2], "tomorrow": RECORDS[2:]}]},
            }
        ),
    ),
    ("prices", json.dumps({"unix_seconds": SECONDS, "price": SMALL, "unit": "ct/kWh"})),
    (
        "prices",
        json.dumps({"series": [[1000 * s, v] for s, v in zip(SECONDS, VALUES, strict=True)]}),
    ),
    ("prices", json.dumps([{"at": r["start"], "entry": {"NO1": r["price"]}} for r in RECORDS])),
    # Times
    (
        "prices --tz UTC",
        lines("Zeit;Preis", "{};{}", ["47497", "47497,04167", "47497,08333"], VALUES),
    ),
    ("prices", lines("x,y", "{},{}", SECONDS, VALUES)),
    ("prices --tz UTC", lines("t,price", "203001140{},{}", range(3), VALUES)),
    ("prices --tz UTC", lines("Aika;Hinta", "14.1.2030 {}.00;{}", range(3), VALUES)),
    ("prices --tz UTC", lines("when,price", "14 janv. 2030 {}h00,{}", range(3), VALUES)),
    ("prices --tz UTC", lines("Start date;Price", "Jan 14, 2030 {}:00 AM;{}", (12, 1, 2), VALUES)),
    ("prices", lines("t,price", "Mon Jan 14 2030 0{}:00:00 GMT+0100 (CET),{}", (1, 2, 3), VALUES)),
    ("prices --tz Asia/Shanghai", lines("t,price", "2030-01-14 {}:00 CST,{}", (8, 9, 10), VALUES)),
    ("prices", lines("Delivery Start (CET);Price", "14.01.2030 0{}:00;{}", (1, 2, 3), VALUES)),
    ("prices", lines("Time (UTC+10),Price", "2030-01-14 {}:00,{}", (10, 11, 12), VALUES)),
    ("prices", lines("All times are UTC\ntime,price", "2030-01-14 0{}:00,{}", range(3), VALUES)),
    ("prices", lines("time,tz,price", "2030-01-14 {}:00,Asia/Tokyo,{}", (9, 10, 11), VALUES)),
    ("prices --tz UTC", lines("Year,Month,Day,Hour,Price", "2030,1,14,{},{}", range(3), VALUES)),
    ("prices --tz UTC", lines("Data;Ora;PUN;NORD", "20300114;{};{};9", (1, 2, 3), VALUES)),
    ("prices --tz UTC", lines("date,time,price", "2030-01-14,0{}00,{}", range(3), VALUES)),
    (
        "prices --tz UTC --stamps end",
        lines("date,hour,price", "2030-01-14,{},{}", (1, 2, 3), VALUES),
    ),
    ("prices --stamps end", lines("time,price", "2030-01-14T0{}:00Z,{}", (1, 2, 3), VALUES)),
    ("prices --tz UTC", lines("Date,Hour ending,Price", "2030-01-14,HE0{},{}", (1, 2, 3), VALUES)),
    (
        "prices --tz UTC",
        lines("Od;Do;Cena", "2030-01-14 0{}:00;2030-01-14 0{}:00;{}", (0, 1, 2), (1, 2, 3), VALUES),
    ),
    (
        "prices --tz UTC",
        lines("甲,乙,丙", "2030-01-14 0{}:00,2030-01-14 0{}:00,{}", (0, 1, 2), (1, 2, 3), VALUES),
    ),
    (
        "prices --tz UTC",
        lines("Period,Price", "2030-01-14 0{}:00-0{}:00,{}", (0, 1, 2), (1, 2, 3), VALUES),
    ),
    (
        "prices",
        lines("from,to,price", "2030-01-14T0{0}:00Z,2030-01-14T0{0}:59:59Z,{1}", range(3), VALUES),
    ),
    (
        "prices",
        lines(
            "Interval,GMTIntervalEnd,LMP,MEC",
            "01/13/2030 {}:00,01/14/2030 0{}:00,{},9",
            (19, 20, 21),
            (1, 2, 3),
            VALUES,
        ),
    ),
    (
        "prices",
        lines(
            "published,time,price", "2030-01-13T1{0}:00Z,2030-01-14T0{0}:00Z,{1}", range(3), VALUES
        ),
    ),
    (
        "prices --time-column b",
        lines("a,b,price", "2030-01-13T1{0}:00Z,2030-01-14T0{0}:00Z,{1}", range(3), VALUES),
    ),
    (
        "prices --tz UTC --time-column d --time-column n --minutes 60",
        lines("d,n,price", "2030-01-14,{},{}", (1, 2, 3), VALUES),
    ),
    # Columns and rows
    ("prices", hourly("time,Exchange rate,NO1 (EUR/MWh)", "{},11.5,{}")),
    ("prices", hourly("time,day_ahead_lmp,day_ahead_energy,day_ahead_congestion", "{},{},1,2")),
    ("prices", hourly("time,Price Version,Price Area,Spot Price,Volume (MWh)", "{},1,1,{},9")),
    ("prices --node b", hourly("time,Point,Price", "{0},a,9\n{0},b,{1}")),
    ("prices --node NO2", hourly("time,NO1 Price (EUR),NO2 Price (EUR)", "{},9,{}")),
    (
        "prices --node N --where kind=y",
        hourly("time,node,kind,price", "{0},N,x,9\n{0},N,y,{1}\n{0},M,y,9"),
    ),
    ("loads", hourly("time,Day-ahead Total Load Forecast [MW],Actual Total Load [MW]", "{},9,{}")),
    ("loads", hourly("meter,time,Zużycie [MWh]", "123456,{},{}")),
    # Units
    *(
        ("prices", hourly(f"time,{heading}", values=SMALL))
        for heading in (
            "Unit rate (p/kWh inc. VAT)",
            "price_pence_per_kwh",
            "Price (pence)",
            "Pris [øre/kWh]",
            "Hinta (snt/kWh)",
            "Preis in Rp./kWh",
            "¢/kWh",
            "PriceCentsPerKWh",
            "price (€c/kWh)",
            "price GBp/kWh",
            "Precio (cént./kWh)",
            "Eurocent per kWh",
            "cost [cEUR/kWh]",
        )
    ),
    ("prices", hourly("time,DollarsPerMegawattHour")),
    ("prices", hourly("time,Price (EUR/MWhe)")),
    ("prices", hourly("time,price (kr/kWh) incl. tax", values=(0.04, 0.07, 0.05))),
    ("prices", hourly("time,price,unit", "{},{},p/kWh", SMALL)),
    ("prices", hourly("time,price\n,ct/kWh", values=SMALL)),
    ("prices", hourly("Prices in øre/kWh\ntime,Oslo", values=SMALL)),
    ("prices", hourly("time,price", "{},{}p", SMALL)),
    ("prices --unit cents", hourly("time,price", values=SMALL)),
    *(
        ("loads", hourly(f"time,{heading}", "{},{}000"))
        for heading in (
            "kWh used",
            "Consumption (kWh) total",
            "KWH/hh (per half hour)",
            "powerkw",
            "kW_avg",
            "Usage in kilowatt hours",
        )
    ),
    ("loads", hourly("time,MWh").replace(",70", ",70\n2030-01-14T01:13:27Z,Null")),
    ("loads", hourly("time,Power (W)", "{},{}e6")),
    ("loads", hourly("time,Energy [Wh] import", "{},{}e6")),
    ("loads", hourly("time,実績(万kW)", values=SMALL)),
    ("loads", hourly("time,value", values=("40 MW", "70000 kW", "50 MW"))),
    ("loads", hourly("time,value,uom", values=("40,MWh", "70000,kWh", "50,MWh"))),
    ("loads", hourly("Id;Date de debut;Unite\n1;14/01/2030;kW\ntime;Valeur", "{};{}000")),
    ("loads --unit kw", hourly("time,Load (kVA)", "{},{}000")),
    ("loads --decimal comma", hourly("time;load (kW)", "{};{}.000")),
    ("loads", hourly("time;load (kW);other", "{};{},000;1.5")),
    ("loads", hourly("time,Meter reading (MWh)", values=(0, 40, 110, 160))),
    ("loads --register", hourly("time,MWh", values=(10, 50, 120, 170))),
]


@pytest.mark.parametrize(("line", "content"), THE_SAME, ids=short_id)
def test_every_way_to_write_three_hours_gives_the_same(tmp_path, line, content):
    rows = printed(run_on(tmp_path, line, content))
    edges = [f"2030-01-14T0{hour}:00:00Z" for hour in range(4)]
    assert (rows.start.tolist(), rows.end.tolist()) == (edges[:-1], edges[1:])
    assert rows.iloc[:, 2].tolist() == pytest.approx(VALUES)
