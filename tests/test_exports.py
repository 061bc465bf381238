"""Invented files in the layouts of real exports: each is read right, or says how to get there."""

# ruff: noqa: E501

import gzip
import io
import json
import shlex
import zipfile

import pandas as pd
import pytest
from click.testing import CliRunner

from conftest import ROOT
from evmarkets.cli import main

FILES = ROOT / "tests/files"
KNOWN = json.loads((FILES / "expected.json").read_text(encoding="utf-8"))


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def run_on(tmp_path, line, content):
    path = tmp_path / "export.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    command, *options = shlex.split(line)
    return run(command, path, *options)


def printed(result):
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known["file"])
def test_each_known_file_gives_its_values_and_reads_back(tmp_path, known):
    path, command = FILES / known["file"], known["command"]
    if command == "solve":
        (tmp_path / "case.json").write_text(json.dumps({"model": "dispatch", "network": str(path)}))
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


def lines(header, form, *columns):
    return "\n".join([header, *(form.format(*row) for row in zip(*columns, strict=True))])


def hourly(header, form="{},{}", values=(40, 70, 50)):
    return lines(header, form, [f"2030-01-14T0{h}:00Z" for h in range(len(values))], values)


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


@pytest.mark.parametrize(("line", "content"), THE_SAME, ids=lambda x: ascii(x)[:50])
def test_every_way_to_write_three_hours_gives_the_same(tmp_path, line, content):
    rows = printed(run_on(tmp_path, line, content))
    edges = [f"2030-01-14T0{hour}:00:00Z" for hour in range(4)]
    assert (rows.start.tolist(), rows.end.tolist()) == (edges[:-1], edges[1:])
    assert rows.iloc[:, 2].tolist() == pytest.approx(VALUES)


def numbered(header, day, numbers):
    return lines(header, day + ",{},{}", numbers, range(len(numbers)))


def by_day(header, row, slots):
    return f"{header},{','.join(slots)}\n{row},{','.join(map(str, range(len(slots))))}"


HALF_HOURS = [f"{n // 2 % 24}:{n % 2 * 30:02}" for n in range(1, 49)]
LONDON, BERLIN = "prices --tz Europe/London", "prices --tz Europe/Berlin"
OMIE = "Mercado;Emisión :30/03/2030 - 13:10;;31/03/2030;\n\n;{};\nPrecio A (EUR/MWh);{};\nEnergía (MWh);{};"

# Each holds 0, 1, 2 and so on: the first start, the minutes of each, and how many there are.
WHOLE_DAYS = [
    (
        LONDON,
        numbered("Settlement Date,Settlement Period,Price", "2030-07-14", range(1, 5)),
        "07-13 23:00",
        30,
        4,
    ),
    (LONDON, numbered("Date,SP,Price", "2030-03-31", range(1, 47)), "03-31 00:00", 30, 46),
    (LONDON, numbered("Date,SP,Price", "2030-10-27", range(1, 51)), "10-26 23:00", 30, 50),
    (BERLIN, numbered("Den,Č,Cena", "2030-01-14", range(1, 97)), "01-13 23:00", 15, 96),
    (BERLIN, numbered("Date,Hour,Price", "2030-03-31", range(1, 24)), "03-30 23:00", 60, 23),
    (
        BERLIN,
        numbered("Date,Hour,Price", "2030-03-31", [1, 2, *range(4, 25)]),
        "03-30 23:00",
        60,
        23,
    ),
    (BERLIN, numbered("Date,Hour,Price", "2030-10-27", range(1, 26)), "10-26 22:00", 60, 25),
    (
        BERLIN,
        numbered("Date,Hour,Price", "2030-10-27", [0, 1, 2, *range(2, 24)]),
        "10-26 22:00",
        60,
        25,
    ),
    (
        BERLIN,
        numbered(
            "Date,Hours,Price",
            "2030-10-27",
            [f"{h:02} - {(h + 1) % 24:02}" for h in [0, 1, 2, *range(2, 24)]],
        ),
        "10-26 22:00",
        60,
        25,
    ),
    (
        BERLIN,
        numbered(
            "Fecha,Periodo,Precio",
            "2030-01-14",
            [f"H{h}Q{q}" for h in range(1, 25) for q in range(1, 5)],
        ),
        "01-13 23:00",
        15,
        96,
    ),
    (LONDON, numbered("Date,Time,Price", "2030-01-14", HALF_HOURS), "01-14 00:00", 30, 48),
    (
        LONDON,
        numbered("Date,Time,Price", "2030-01-14", [f"{h}:00" for h in range(1, 25)]),
        "01-14 00:00",
        60,
        24,
    ),
    (
        LONDON,
        numbered("Date,Hour,Minute,Price", "2030-01-14", ["0,0", "0,30", "1,0"]),
        "01-14 00:00",
        30,
        3,
    ),
    (LONDON, by_day("Customer,date", "7,14/01/2030", HALF_HOURS), "01-14 00:00", 30, 48),
    (LONDON, by_day("day", "2030-01-14", [str(h) for h in range(24)]), "01-14 00:00", 60, 24),
    (
        f"{BERLIN} --node 'Precio A (EUR/MWh)'",
        OMIE.format(*(";".join(map(str, range(n, n + 23))) for n in (1, 0, 500))),
        "03-30 23:00",
        60,
        23,
    ),
    (
        "prices",
        numbered(
            "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointPrice",
            "01/14/2030",
            ["1,3", "1,4", "2,1"],
        ),
        "01-14 06:30",
        15,
        3,
    ),
    (
        BERLIN,
        lines("End,Price", "2030-03-31 {},{}", ["01:00", "03:00", "04:00"], range(3)),
        "03-30 23:00",
        60,
        3,
    ),
    (
        BERLIN,
        lines("End,Price", "2030-03-31 {},{}", ["01:45", "02:00", "03:15"], range(3)),
        "03-31 00:30",
        15,
        3,
    ),
    (
        BERLIN,
        lines("End,Price", "2030-10-27 {},{}", ["02:00", "03:00", "03:00 DST", "04:00"], range(4)),
        "10-26 23:00",
        60,
        4,
    ),
    (
        BERLIN,
        lines("End,Price", "2030-10-27 {},{}", ["02:00", "02:00", "03:00", "04:00"], range(4)),
        "10-26 23:00",
        60,
        4,
    ),
    (
        LONDON,
        lines(
            "time,price",
            "{},{}",
            pd.date_range("2030-01-14 00:30", periods=48, freq="30min"),
            range(48),
        ),
        "01-14 00:00",
        30,
        48,
    ),
]


@pytest.mark.parametrize(
    ("line", "content", "first", "minutes", "count"), WHOLE_DAYS, ids=lambda x: ascii(x)[:40]
)
def test_days_keep_their_intervals_when_the_clocks_change(
    tmp_path, line, content, first, minutes, count
):
    rows = printed(run_on(tmp_path, line, content))
    edges = (
        pd.date_range(f"2030-{first}", periods=count + 1, freq=f"{minutes}min")
        .strftime("%FT%TZ")
        .tolist()
    )
    assert (rows.start.tolist(), rows.end.tolist()) == (edges[:-1], edges[1:])
    assert rows.price.tolist() == [*range(count)]


def test_a_meter_with_both_directions_gives_what_was_drawn(tmp_path):
    header = "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time"
    form = "1,2,{0},Active Import Interval (kW),02-07-2030 {1}\n1,2,9,Active Export Interval (kW),02-07-2030 {1}"
    content = lines(header, form, (3, 1), ("01:00", "00:30"))
    rows = printed(run_on(tmp_path, "loads", content))
    assert (rows.start[0], rows.load.tolist()) == ("2030-07-01T23:00:00Z", [0.001, 0.003])
    other = printed(run_on(tmp_path, "loads --node 'Active Export Interval (kW)'", content))
    assert other.load.tolist() == [0.009, 0.009]


RESET = lines(
    "time,kWh", "{},{}", pd.date_range(MIDNIGHT, periods=72, freq="h", tz="UTC"), [*range(24)] * 3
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
    ("prices", hourly("a,b,price", "{0},2030-01-15T0{1}:00Z,1", SMALL), "--time-column from: a, b"),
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


@pytest.mark.parametrize(("line", "content", "advice"), ASKED, ids=lambda x: ascii(x)[:40])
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
                        "samples": RECORDS,
                    }
                ]
            }
        ),
    ),
]


@pytest.mark.parametrize(("options", "content"), ONE_STAY, ids=lambda x: ascii(x)[:40])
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
