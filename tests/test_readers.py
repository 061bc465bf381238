import numpy as np
import pandas as pd
import pytest

from evmarkets.errors import InputError
from evmarkets.market.prices import hours_of_year
from evmarkets.readers import PublicData, table
from evmarkets.readers.price_files import read_new_england, read_pjm_settlements

PJM = """datetime_beginning_utc,pnode_name,system_energy_price_rt,system_energy_price_da
11/14/2030 6:00:00 AM,MÜHLE,-2.5,30.25
11/14/2030 5:00:00 AM,MÜHLE,1200.75,31.5
"""
SAVED_AS = {
    "clean": PJM.encode(),
    "bom": PJM.encode("utf-8-sig"),
    "utf16": PJM.encode("utf-16"),
    "utf16 without bom": PJM.encode("utf-16-be"),
    "code page": PJM.encode("cp1252"),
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


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, form):
    prices = read_pjm_settlements(written(tmp_path, SAVED_AS[form]))
    assert str(prices.index[0]) == "2030-11-14 00:00:00-05:00"
    assert prices.to_dict("list") == {"day_ahead": [31.5, 30.25], "real_time": [1200.75, -2.5]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no column named"),
        (PJM.splitlines()[0], "no rows"),
        (PJM.replace("_rt", ""), "no column named system_energy_price_rt$"),
        (PJM.replace("pnode_name", "system_energy_price_rt"), "two columns are named"),
        (PJM.replace("31.5", "n/a"), "line 3: system_energy_price_da 'n/a' is not a number"),
        (PJM.replace("31.5", "inf"), "line 3.*not a number"),
        (PJM.replace(",31.5", ""), "line 3.*not a number"),
        (PJM.replace("31.5", "31,5"), "line 3: more cells"),
        (PJM.replace("11/14", "11/04"), "line 2.*day first or month first"),
        (PJM.replace("11/14/2030 5", "soon"), "line 3.*not a date"),
        (PJM.replace("-2.5", "3").replace("1200.75", '"1,200"'), "line 3.*thousands separator"),
        (b"\x89PNG\0\0\x81", "not a text file"),
    ],
)
def test_a_bad_file_is_named_with_the_place_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"prices\.csv.*{message}"):
        read_pjm_settlements(written(tmp_path, content))


def test_a_huge_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        read_pjm_settlements(written(tmp_path, PJM))


def test_new_englands_clock_changes(tmp_path):
    rows = ["Date,Hour,DA_LMP,RT_LMP"]
    rows += [f"2030-03-10,{hour},{p},{p}" for hour, p in enumerate([11, 0, 13, 14], start=1)]
    rows += [f"2030-11-03,{hour},{p},{p}" for hour, p in enumerate([21, 44, 23], start=1)]
    prices = read_new_england(written(tmp_path, "\n".join(rows)))
    assert prices.index.tz_convert("UTC").hour.tolist() == [5, 6, 7, 4, 5, 6, 7]
    assert prices.real_time.tolist() == [11, 13, 14, 21, 22, 22, 23]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (np.delete(np.arange(8760), 30), "1 hours of 2018 are missing, from 2018-01-02 06:00"),
        (np.r_[np.arange(8760), 30], "2018-01-02 06:00:00-05:00 is repeated"),
    ],
)
def test_gaps_and_repeats_are_reported(tmp_path, rows, message):
    hours = hours_of_year(2018, "America/New_York").tz_convert("UTC")[rows]
    path = tmp_path / "prices/pjm_pepco_rt_da_monthly_lmps_2018.csv"
    path.parent.mkdir()
    prices = {"system_energy_price_rt": 1, "system_energy_price_da": 2}
    pd.DataFrame({"datetime_beginning_utc": hours} | prices).to_csv(path, index=False)
    with pytest.raises(InputError, match=f"lmps_2018.csv: .*{message}"):
        PublicData(tmp_path).prices("pjm", 2018)


def test_missing_data_says_how_to_get_it(tmp_path):
    with pytest.raises(InputError, match="no such folder; `evmarkets fetch`"):
        PublicData(tmp_path / "nowhere")
    with pytest.raises(InputError, match=r"2018\.csv: no such file; `evmarkets fetch`"):
        PublicData(tmp_path).prices("pjm", 2018)
    with pytest.raises(InputError, match="no public series 'pjm_1999'"):
        PublicData().prices("pjm", 1999)


def test_the_public_files_give_known_means(public_data):
    public = PublicData(public_data)
    assert public.series("pjm_day_ahead_2014").day_ahead.mean() == pytest.approx(48.9569, abs=5e-5)
    # ISO New England's rows add up to the same total, whichever way the odd hours are labelled.
    raw = pd.read_csv(public_data / "prices/isone_ca_smd_hourly_2014.csv")
    assert public.prices("new_england", 2014).real_time.sum() == pytest.approx(raw.RT_LMP.sum())
    assert len(public.prices("pjm", 2017, 2018)) == 2 * 8760
    assert len(public.hashes) == 4
    assert public.changed_files == []
