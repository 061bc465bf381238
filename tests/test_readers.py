import gzip
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

from conftest import short_id
from evmarkets.cli import main
from evmarkets.errors import DataWarning, InputError
from evmarkets.readers import read_loads, read_prices, read_sessions, text
from evmarkets.readers.tables import containers, open_table
from evmarkets.readers.tables.delimited import Delimited
from evmarkets.readers.times.spelling import spell

PJM = """datetime_beginning_utc,pnode_name,total_lmp_rt,total_lmp_da
11/14/2030 6:00:00 AM,MÜHLE,-2.5,30.25
11/14/2030 5:00:00 AM,MÜHLE,1200.75,31.5
"""
SAVED_AS = {
    "clean": PJM.encode(),
    "bom": PJM.encode("utf-8-sig"),
    "utf16": PJM.encode("utf-16"),
    "utf16 without bom": PJM.encode("utf-16-be"),
    "windows lines": PJM.replace("\n", "\r\n").encode(),
    "old mac lines": PJM.replace("\n", "\r").encode(),
    "decimal commas": PJM.replace(",", ";").replace(".", ",").encode(),
    "tabs": PJM.replace(",", "\t").encode(),
    "thousands": PJM.replace("1200.75", '"1,200.75"').encode(),
    "capitals": PJM.upper().replace("_", " ").encode(),
    "title and empty rows": ("Prices, 2030\n\n" + PJM.replace("\n", "\n,,,\n\n")).encode(),
    "day first": PJM.replace("11/14/", "14.11.").encode(),
    "iso": PJM.replace("11/14/2030 ", "2030-11-14T0").replace(" AM", "Z").encode(),
}


def written(tmp_path, content):
    path = tmp_path / "prices.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def assert_consecutive(rows, first, minutes, values):
    edges = list(pd.date_range(first, periods=len(values) + 1, freq=f"{minutes}min", tz="UTC"))
    assert (rows.start.tolist(), rows.end.tolist()) == (edges[:-1], edges[1:])
    assert rows.iloc[:, 2].tolist() == pytest.approx(values)


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, form):
    prices = read_prices(written(tmp_path, SAVED_AS[form]), market="rt", node="Mühle")
    assert_consecutive(prices, "2030-11-14 05:00", 60, [1200.75, -2.5])


@pytest.mark.parametrize(("node", "encoding"), [("MÜHLE", "cp1252"), ("東京", "cp932")])
def test_a_legacy_code_page_is_read_with_a_warning(tmp_path, node, encoding):
    path = written(tmp_path, PJM.replace("MÜHLE", node).encode(encoding))
    with pytest.warns(DataWarning, match="read as Windows-1252"):
        assert_consecutive(read_prices(path, market="da"), "2030-11-14 05:00", 60, [31.5, 30.25])


# Each holds the prices 1, 2 and 3. In 2030 American clocks change on 10 March and 3 November,
# and European ones on 31 March and 27 October.
NYISO = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)\n"
ERCOT = "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price"
LAYOUTS = {
    "PJM with a superseded row": (
        "datetime_beginning_ept,total_lmp_da,row_is_current\n3/10/2030 1:00:00 AM,1,True\n"
        "3/10/2030 3:00:00 AM,9,False\n3/10/2030 3:00:00 AM,2,True\n3/10/2030 4:00:00 AM,3,True",
        {},
        ("2030-03-10 06:00", 60),
    ),
    "NYISO in autumn": (
        NYISO + "11/03/2030 01:00,A,1,1,0\n11/03/2030 01:00,B,2,9,0\n"
        "11/03/2030 01:00,A,1,2,0\n11/03/2030 02:00,A,1,3,0",
        {"node": "A"},
        ("2030-11-03 05:00", 60),
    ),
    "NYISO's real-time stamps end their intervals": (
        NYISO + "03/10/2030 01:55:00,A,1,1,0\n03/10/2030 03:00:00,A,1,2,0\n"
        "03/10/2030 03:05:00,A,1,3,0",
        {},
        ("2030-03-10 06:50", 5),
    ),
    "New England's report": (
        "C,A title\nH,Date,Hour Ending,Location Name,Locational Marginal Price\nH,Date,HE,Text,$\n"
        "D,11/03/2030,02,HUB,1\nD,11/03/2030,02X,HUB,2\nD,11/03/2030,03,HUB,3\nT,3 lines",
        {},
        ("2030-11-03 05:00", 60),
    ),
    "New England's row of zeros": (
        "Date,Hour,DA_LMP,RT_LMP\n2030-03-10,1,9,1\n2030-03-10,2,0,0\n"
        "2030-03-10,3,9,2\n2030-03-10,4,9,3",
        {"market": "rt"},
        ("2030-03-10 05:00", 60),
    ),
    "ERCOT over two sheets": (
        workbook(
            one=[ERCOT.split(","), ["11/03/2030", "02:00", "N", "HB", 1]],
            two=[
                ERCOT.split(","),
                ["11/03/2030", "02:00", "Y", "HB", 2],
                ["11/03/2030", "03:00", "N", "HB", 3],
            ],
        ),
        {},
        ("2030-11-03 06:00", 60),
    ),
    "CAISO with components": (
        "INTERVALSTARTTIME_GMT,NODE,MARKET_RUN_ID,LMP_TYPE,MW\n"
        "2030-01-01T10:00:00-00:00,N,DAM,LMP,3\n2030-01-01T08:00:00-00:00,N,DAM,LMP,1\n"
        "2030-01-01T08:00:00-00:00,N,DAM,MCC,9\n2030-01-01T09:00:00-00:00,N,DAM,LMP,2",
        {},
        ("2030-01-01 08:00", 60),
    ),
    "ENTSO-E's first layout in spring": (
        "MTU (CET/CEST),Day-ahead Price [EUR/MWh],Currency,BZN|FR\n"
        "31.03.2030 01:00 - 31.03.2030 02:00,1,EUR\n31.03.2030 02:00 - 31.03.2030 03:00,,\n"
        "31.03.2030 03:00 - 31.03.2030 04:00,2,EUR\n31.03.2030 04:00 - 31.03.2030 05:00,3,EUR",
        {"node": "FR"},
        ("2030-03-31 00:00", 60),
    ),
    "ENTSO-E's second layout": (
        "MTU (UTC),Area,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)\n"
        "01/02/2030 00:00:00 - 01/02/2030 00:15:00,BZN|FR,1,\n"
        "01/02/2030 00:15:00 - 01/02/2030 00:30:00,BZN|FR,2,\n"
        "01/02/2030 00:30:00 - 01/02/2030 00:45:00,BZN|FR,3,",
        {"node": "FR"},
        ("2030-02-01 00:00", 15),
    ),
    "gridstatus": (
        "Interval Start,Market,Location,LMP,Energy\n"
        "2030-11-03 01:00:00-04:00,DAY_AHEAD_HOURLY,H,1,9\n"
        "2030-11-03 01:00:00-05:00,DAY_AHEAD_HOURLY,H,2,9\n"
        "2030-11-03 02:00:00-05:00,DAY_AHEAD_HOURLY,H,3,9\n"
        "2030-11-03 02:00:00-05:00,REAL_TIME_HOURLY,H,9,9",
        {"market": "da"},
        ("2030-11-03 05:00", 60),
    ),
    "newest first, by the kWh": (
        "time,price (EUR/kWh)\n2030-10-27 03:00,.003\n2030-10-27 02:00,.002\n2030-10-27 02:00,.001",
        {"tz": "Europe/Oslo"},
        ("2030-10-27 00:00", 60),
    ),
    "whole stamps that end their hours": (
        "Hour Ending,price_per_kwh_usd\n2030-01-01 23:00,.001\n2030-01-01 24:00,.002\n"
        "2030-01-02 01:00,.003",
        {"tz": "UTC"},
        ("2030-01-01 22:00", 60),
    ),
    "hour ending, in cents": (
        "date;hour ending;price ct/kWh\n01/02/2030;23;0,1\n01/02/2030;24;0,2\n02/02/2030;1;0,3",
        {"tz": "UTC", "day_first": True},
        ("2030-02-01 22:00", 60),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_comes_out_in_utc_and_by_the_mwh(tmp_path, layout):
    content, options, (first, minutes) = LAYOUTS[layout]
    prices = read_prices(written(tmp_path, content), **options)
    assert_consecutive(prices, first, minutes, [1, 2, 3])


def test_new_englands_summed_autumn_hours_are_split(tmp_path):
    rows = [f"2030-11-03,{hour},{p}000,{p},{p}" for hour, p in enumerate([21, 44, 23], start=1)]
    path = written(tmp_path, "\n".join(["Date,Hour,DEMAND,DA_LMP,RT_LMP", *rows]))
    with pytest.warns(DataWarning, match="line 3 stands for the two hours"):
        assert_consecutive(read_prices(path, market="da"), "2030-11-03 04:00", 60, [21, 22, 22, 23])


def test_new_englands_filled_spring_hour_is_left_out(tmp_path):
    rows = [f"2030-03-10,{hour},{p},{p}" for hour, p in enumerate([20, 25, 30, 40], start=1)]
    path = written(tmp_path, "\n".join(["Date,Hr_End,DA_LMP,RT_LMP", *rows]))
    with pytest.warns(DataWarning, match="line 3 fills the hour that the clocks skipped"):
        assert_consecutive(read_prices(path, market="da"), "2030-03-10 05:00", 60, [20, 30, 40])


def test_a_dataframe_reads_as_a_file_does_and_energy_becomes_power():
    times = pd.date_range("2030-06-01 02:00", periods=3, freq="15min", tz="Europe/Oslo")
    loads = read_loads(pd.DataFrame({"load_kwh": [250, 500, 750]}, times))
    assert_consecutive(loads, "2030-06-01 00:00", 15, [1, 2, 3])
    prices = read_prices(pd.DataFrame({"price": [1, 2, 3]}, times))
    pd.testing.assert_frame_equal(read_prices(prices), prices)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        (PJM.splitlines()[0], "no rows"),
        (PJM.replace("_rt", "_da"), "2 columns of values"),
        (PJM.replace("_da", "_x"), "no 'da' among its markets; choose with --market from: rt"),
        (PJM.replace("MÜHLE", "A", 1), "has 2 nodes; choose with --node from: A, MÜHLE"),
        (PJM.replace("31.5", "cheap"), "line 3: total_lmp_da 'cheap' is not a number"),
        (PJM.replace("MÜHLE", "", 1), "line 2: pnode_name '' is empty"),
        (PJM.replace("31.5", "inf"), "line 3.*not a number"),
        (PJM.replace("31.5", "31,5"), "line 3: more cells"),
        (PJM.replace("11/14/2030 5", "soon"), "line 3.*not a date"),
        (PJM.replace(" 6:", " 5:"), "two prices for 2030-11-14T05:00:00Z"),
        ('time,price\n2030-01-01T00:00Z,"1,200"', "line 2.*thousands separator"),
        ("time,price\n01/02/2030 00:00Z,1", "line 2.*--day-first or --month-first"),
        ("time,price\n2030-01-02 00:00,1", "line 2.*no time zone: give --tz"),
        (NYISO + "03/10/2030 02:00,A,1,1,0", "line 2.*clocks of America/New_York skipped"),
        (b"\x89PNG\0\0\x81", "not a text file"),
        (b"PK\x03\x04 and no more", "cannot be read as an archive or a workbook"),
        (gzip.compress(PJM.encode())[:-9], "cannot be read as an archive"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        ("<?xml version='1.0'?><a/>", "XML or a web page"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=short_id,
)
def test_a_bad_file_is_named_with_the_place_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"prices\.csv.*{message}"):
        read_prices(written(tmp_path, content), market="da")


@pytest.mark.parametrize(
    ("module", "limit"),
    [(text, "MAX_BYTES"), (containers, "MAX_ROWS"), (containers, "MAX_COLUMNS")],
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match="than the limit"):
        read_prices(written(tmp_path, PJM), market="da")


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    path = written(tmp_path, LAYOUTS["ERCOT over two sheets"][0])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", " " * 10**6)
    monkeypatch.setattr(text, "MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_prices(path)


@pytest.mark.parametrize("kind", ["zip", "gzip"])
def test_an_archive_that_unpacks_past_a_limit_is_refused(tmp_path, monkeypatch, kind):
    content = PJM + PJM.splitlines(keepends=True)[1] * 30_000
    path = written(tmp_path, gzip.compress(content.encode()))
    if kind == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("prices.csv", content)
    monkeypatch.setattr(containers, "MAX_ROWS", 20_000)
    with pytest.raises(InputError, match="limit of 20,000 rows"):
        read_prices(path)
    monkeypatch.setattr(text, "MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_prices(path)


def test_an_archive_of_two_tables_names_them(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "both.zip", "w") as archive:
        for name in ("one.csv", "two.csv"):
            archive.writestr(name, PJM)
    with pytest.raises(InputError, match=r"must hold one table, but this has one\.csv, two\.csv"):
        read_prices(path)


def test_a_sheet_for_each_zone_is_chosen_like_a_node(tmp_path):
    def sheet(*prices):
        return [["Date", "Hour Ending", "Price"], *([47497, n, p] for n, p in enumerate(prices, 1))]

    path = written(tmp_path, workbook(Notes=[["See", "below"]], N=sheet(1, 2), S=sheet(3, 4)))
    with pytest.raises(InputError, match="--node from: N, S"):
        read_prices(path, tz="UTC")
    assert_consecutive(read_prices(path, tz="UTC", node="S"), "2030-01-14", 60, [3, 4])


@pytest.mark.filterwarnings("ignore::evmarkets.errors.DataWarning")
def test_the_newer_public_files_are_read_as_they_come(public_data):
    prices = public_data / "prices"
    if not (prices / "nl_da_imbalance_2024.csv").exists():
        pytest.skip("needs the ERCOT, Dutch and later New England files")
    for market, means in [("da", [57.30, 28.27, 34.47]), ("rt", [49.58, 26.89, 33.05])]:
        path, zone = prices / "ercot_houston_da_rt_2022-2025.csv", "America/Chicago"
        rows = read_prices(path, market=market, tz=zone)
        by_year = rows.price.groupby(rows.start.dt.tz_convert(zone).dt.year).mean()
        assert by_year.loc[2023:].tolist() == pytest.approx(means, abs=0.005)
    for column, mean in [(None, 77.31), ("Long", 66.18), ("Short", 96.22)]:
        rows = read_prices(prices / "nl_da_imbalance_2024.csv", column=column)
        assert (len(rows), rows.price.mean()) == (366 * 96, pytest.approx(mean, abs=0.005))
    for year in (2018, 2019):
        rows = read_prices(prices / f"isone_ca_smd_hourly_{year}.csv", market="rt")
        assert (
            rows.start.tolist()
            == pd.date_range(f"{year}-01-01 05:00Z", periods=8760, freq="h").tolist()
        )
    stays = read_sessions(public_data / "sessions/norway_12_sites.csv", tz="Europe/Oslo", max_kw=7)
    assert len(stays) == 35_377 - 38  # those without a departure


def test_the_command_reports_gaps_and_duplicates_and_fills_nothing(tmp_path):
    rows = [f"2030-01-01T0{hour}:00Z,{hour}.5" for hour in (0, 1, 1, 4)]
    path = written(tmp_path, "\n".join(["time,price", *rows]))
    result = CliRunner().invoke(main, ["prices", str(path)], catch_exceptions=False)
    assert result.stdout.splitlines() == [
        "start,end,price",
        "2030-01-01T00:00:00Z,2030-01-01T01:00:00Z,0.5",
        "2030-01-01T01:00:00Z,2030-01-01T02:00:00Z,1.5",
        "2030-01-01T04:00:00Z,2030-01-01T05:00:00Z,4.5",
    ]
    assert "duplicate rows are left out: 1" in result.stderr
    assert "2 h missing in all, the first from 2030-01-01T02:00:00Z" in result.stderr


def test_real_exports_give_their_known_answers(public_data):
    if not (public_data / "expected_prices.json").exists():
        pytest.skip("needs expected_prices.json beside the public files")
    for known in json.loads((public_data / "expected_prices.json").read_text(encoding="utf-8")):
        arguments = ["prices", str(public_data / known["file"]), *known["options"]]
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        prices = pd.read_csv(io.StringIO(result.stdout))
        assert (len(prices), prices.start[0]) == (known["intervals"], known["first_start"])
        assert prices.price.mean() == pytest.approx(known["mean"], abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_shortcut_for_regular_text_changes_nothing(tmp_path, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    cells = ["1", " 2 ", "", '"3"', '"a,b"', '"x""y"', '"two\nlines"', 'in"side', "\t4", "é"]

    def outcomes():
        tables = [open_table(written(tmp_path, content)) for content in contents]
        return [(table.cells.to_dict(), list(table.overlong)) for table in tables]

    contents = []
    for _ in range(40):
        widths = rng.choice([1, 1, 1, 1, 1, 1, 0, 2], 3)
        rows = [["2030-01-14 08:00", *rng.choice(cells, width)] for width in widths]
        rows.insert(rng.integers(4), [["", ""], ["2030-01-14", "1"], []][rng.integers(3)])
        contents.append("title\na,b\n" + "\n".join(map(",".join, rows)) + "\n" * rng.integers(3))
    quick = outcomes()
    monkeypatch.setattr(Delimited, "at_once", lambda *_: None)
    assert quick == outcomes()


def test_any_mix_of_spellings_gives_back_the_times_that_were_written():
    rng = np.random.default_rng(0)
    forms = ["%FT%TZ", "%F %T.%f", "%d/%m/%Y %T", "%-d.%-m.%y %-H:%M:%S", "%Y%m%dT%H%M%S", "%c"]
    forms += ["%A, %B %-d, %Y %-I:%M:%S %p", "%d%b%Y:%T", "%Y年%-m月%-d日 %T", "%T %d-%b-%y"]
    times = pd.to_datetime(rng.integers(10**9, 2 * 10**9, 2000), unit="s")
    spelled = spell(np.array([time.strftime(rng.choice(forms)) for time in times], dtype=object))
    assert (spelled.dates(day_first=True) + spelled.time.astype("m8[us]") == times).all()


def test_json_may_nest_up_to_its_limit():
    assert text.parse_json("[" * 100 + "]" * 100, "deep")
    for content, cause in [("[" * 101 + "]" * 101, "100 levels"), ("9" * 5000, "digits")]:
        with pytest.raises(InputError, match=cause):
            text.parse_json(content, "deep")


def test_one_odd_stamp_among_many_is_read_or_named(tmp_path):
    days = pd.date_range("2030-01-01", periods=30)
    rows = [f"{day:%F} {hour:02}:00,{hour}" for day in days for hour in range(1, 25)]
    content = "\n".join(["hour ending,price", *rows])
    prices = read_prices(written(tmp_path, content), tz="UTC")
    assert_consecutive(prices, "2030-01-01", 60, [*range(1, 25)] * 30)
    mistyped = content.replace("24:00", "23:30").replace("01-30 05", "01-32 05")
    with pytest.raises(InputError, match=r"line 702: .* is not a date"):
        read_prices(written(tmp_path, mistyped), tz="UTC")
