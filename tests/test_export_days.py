"""Whole days of hours and shorter intervals, also when the clocks change."""

import pandas as pd
import pytest

from conftest import short_id
from exports import lines, numbered, printed, run_on


def by_day(header, row, slots):
    return f"{header},{','.join(slots)}\n{row},{','.join(map(str, range(len(slots))))}"


HALF_HOURS = [f"{n // 2 % 24}:{n % 2 * 30:02}" for n in range(1, 49)]
LONDON, BERLIN = "prices --tz Europe/London", "prices --tz Europe/Berlin"
OMIE = "Mercado;Emisión :30/03/2030 - 13:10;;31/03/2030;\n\n;{};\n"
OMIE += "Precio A (EUR/MWh);{};\nEnergía (MWh);{};"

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


@pytest.mark.parametrize(("line", "content", "first", "minutes", "count"), WHOLE_DAYS, ids=short_id)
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
