"""Time zones, as cells, headings and titles name them."""

import re
from functools import cache
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from evmarkets.readers.tables import Table
from evmarkets.readers.times import EASTERN
from evmarkets.readers.words import key, words

_HOURS_AHEAD = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "EET": 2}
_HOURS_AHEAD |= {"EEST": 3, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "JST": 9, "KST": 9}
_HOURS_AHEAD |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8}
_HOURS_AHEAD |= {"PDT": -7, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "HST": -10}

# Patterns for the words of a heading or a title. These can be taken literally ...
_FIRM = {
    r"(utc|gmt)\b|\b(utc|gmt)": "UTC",
    r"cet\W*cest": "Europe/Brussels",
    r"eet\W*eest": "Europe/Helsinki",
    r"wet\W*west": "Europe/Lisbon",
    r"ept$|\bept\b|eastern prevailing": EASTERN,
    r"eastern standard": "Etc/GMT+5",
    r"central standard": "Etc/GMT+6",
    r"pacific standard": "Etc/GMT+8",
}
# ... but people write CET or EST for the clock on the wall as well as for winter time all year.
_LOOSE = {
    r"\b(cet|mez)\b": "Europe/Brussels",
    r"\beet\b": "Europe/Helsinki",
    r"\best\b": "Etc/GMT+5",
    r"\bcst\b": "Etc/GMT+6",
    r"\bmst\b": "Etc/GMT+7",
    r"\bpst\b": "Etc/GMT+8",
    r"\baest\b": "Etc/GMT-10",
    r"eastern( time|$)": EASTERN,
    r"\bcpt\b|^central$|central time": "America/Chicago",
    r"\bmpt\b|mountain( time|$)": "America/Denver",
    r"\bppt\b|pacific( time|$)": "America/Los_Angeles",
}
_SHIFTED = r"(?i)(?:utc|gmt) ?([-+])(\d\d?)(?::?(\d\d))?"

zone_names = cache(available_timezones)


def offset_of(text: str, zone: str | None = None) -> float:
    """Minutes ahead of UTC for "EDT" or "+01:00", or NaN. In Asia/Shanghai, CST is China's."""
    if found := re.fullmatch(r"(?i)(?:utc|gmt)? ?([-+])(\d\d?):?(\d\d)?", text):
        return int(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or 0))
    for month in (1, 7):
        if zone and pd.Timestamp(2025, month, 1, tz=zone).tzname() == text.upper():
            return _minutes_ahead(zone, month)
    return 60 * _HOURS_AHEAD.get(text.upper(), np.nan)


def zone_in(text: str) -> tuple[str | None, bool]:
    """The zone that a heading or a line names, and whether it can be taken literally."""
    if (found := re.search(_SHIFTED, text)) and 0 < int(found[2]) <= 14:
        return f"UTC{found[1]}{int(found[2]):02}:{min(int(found[3] or 0), 59):02}", False
    for name in re.findall(r"[A-Za-z]+/[A-Za-z_]+", text):
        if name in zone_names():
            return name, True
    for patterns, firm in [(_FIRM, True), (_LOOSE, False)]:
        for pattern, zone in patterns.items():
            if re.search(pattern, words(text)):
                return zone, firm
    return None, False


def zone_of(table: Table, heading: str, known: str | None, given: str | None) -> str | None:
    """For a column's times that state no offset: by its heading, a known layout, the title or --tz.

    A loose name yields to a given zone that has the same time in winter.
    """
    zone, firm = zone_in(heading)
    if not firm and known:
        return known
    if zone is None and "local" not in key(heading):
        about_times = r"(?im)^(?!.*\d:\d\d:?\d* *[A-Z]).*\b(times|hours|time ?zone|timestamps)\b.*$"
        lines = [zone_in(line[0]) for line in re.finditer(about_times, table.title)]
        zone, firm = next((line for line in lines if line[0]), (None, False))
    if zone is None or ("CST" in heading and offset_of("CST", given) > 0):
        return given
    if firm or given is None or _standard(zone) != _standard(given):
        return zone
    if any(_minutes_ahead(zone, month) != _minutes_ahead(given, month) for month in (1, 7)):
        table.warn(f"{heading} may be in {zone}, but is read in {given}, as --tz says")
    return given


def _minutes_ahead(zone: str, month: int) -> float:
    return pd.Timestamp(2025, month, 1, tz=zone).utcoffset().total_seconds() / 60


def _standard(zone: str) -> float:
    return min(_minutes_ahead(zone, 1), _minutes_ahead(zone, 7))


def local_zone(table: Table, known: str | None, given: str | None) -> str | None:
    """Whose clock the people behind the table live by, as far as it tells."""
    if column := table.find("timezone"):  # ACN-Data
        stated = pd.unique(table[column])
        if len(stated) == 1 and stated[0] in zone_names() and stated[0] not in ("UTC", "GMT"):
            return stated[0]
    headed = (zone_in(column)[0] for column in table.holding("date"))
    zones = [None if known == "UTC" else known, given, table.zone]
    return next(filter(None, [*zones, *(zone for zone in headed if zone != "UTC")]), None)
