import numpy as np
import pandas as pd
import pytest

from evmarkets.errors import InputError
from evmarkets.market.prices import hours_of_year
from evmarkets.readers import PublicData


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (np.delete(np.arange(8760), 30), "1 hours of 2018 are missing, from 2018-01-02 06:00"),
        (np.r_[np.arange(8760), 30], "duplicate.*two prices for 2018-01-02T11:00:00Z"),
    ],
)
def test_gaps_and_repeats_are_reported(tmp_path, rows, message):
    hours = hours_of_year(2018, "America/New_York").tz_convert("UTC")[rows]
    path = tmp_path / "prices/pjm_pepco_rt_da_monthly_lmps_2018.csv"
    path.parent.mkdir()
    prices = {"system_energy_price_rt": range(len(rows)), "system_energy_price_da": 2}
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
