"""The ways to write a number, a date and a time of day."""

import itertools
import re
from functools import lru_cache
from typing import Literal

_MISSING = (
    "",
    "-",
    "--",
    "–",
    "?",
    "na",
    "n/a",
    "n.a.",
    "n/e",
    "nan",
    "nat",
    "null",
    "none",
    "#n/a",
)
MISSING = {
    "".join(letters)
    for word in _MISSING
    for letters in itertools.product(*zip(word, word.upper(), strict=True))
} | {"unavailable", "unknown"}

UNIT_IN_CELL = r"(?i)(?<=\d)\s*((?:[^\d\s.,][^\d]{0,9})?wh?|p|ct|¢|cents?)$"
_NUMBER = re.compile(r"(?i)[-+−($€£\s]*(\d[\d.,'’\s]*|[.,]\d+)(e[-+]?\d+)?[-)$€£\s]*")

MONTHS = (
    "jan(uary?|uari|v|vier)?|ene(ro)?|gen(naio)?",
    "feb(ruary?|ruari|rero|braio)?|f[eé]v(r|rier)?",
    "mar(ch|s|zo|ts)?|märz?|mrz|mrt|maart",
    "apr(ile?)?|avr(il)?|abr(il)?",
    "ma[yij]|mayo|mei|mag(gio)?",
    "jun[ei]?|junio|juin|giu(gno)?",
    "jul[yi]?|julio|juil(let)?|lug(lio)?",
    "aug(ust|usti|ustus)?|ao[uû]t|ago(sto)?",
    "sep(t|tember|tembre|tiembre)?|set(tembre)?",
    "o[ck]t(ober|obre|ubre)?|ott(obre)?",
    "nov(ember|embre|iembre)?",
    "d[eé][czs](ember|embre)?|dic(embre|iembre)?",
)
_NAME, _YEAR = rf"(?P<name>{'|'.join(MONTHS)})\.?", r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_DATES = (
    r"(?P<year>\d{4})[-/.年년 ] ?(?P<month>\d\d?)[-/.月월 ] ?(?P<day>\d\d?)[日일.]?",
    rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)[-/.] ?{_YEAR}\.?",
    rf"{_DAY}[-/ ]*(?:of )?{_NAME},?[-/ ]*{_YEAR}",
    rf"{_NAME}[-/ ]*{_DAY}[-/, ]+{_YEAR}",
    rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}",
)
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,? +)??"
_THEN = r"(?:[\sT_:,-]|at|he|kl\.?|klo)+"
_TIME = (
    r"(?P<hour>\d\d?)(?:(?:[:.h]|(?=\d\d))(?P<minute>\d\d?)"
    r"(?:(?:[:.]|(?=\d\d))(?P<seconds>\d\d?)(?:[.,](?P<fraction>\d{1,6})\d*)?)?)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\.?|h|uhr|[*xab]|dst)?"  # the last two mark a repeated hour
    r"\s*\(?(?P<zone>z|utc|[a-z]{1,4}[tz])? ?"
    r"(?:(?P<sign>[-+−])(?P<ahead>\d\d?):?(?P<ahead_minutes>\d\d)?(?:\s*[(\[].*[)\]])?)?\)?"
)
DATE_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        *(rf"{_WEEKDAY}{date}(?:{_THEN}{_TIME})?" for date in _DATES),
        *(rf"(?=\d\d?:){_TIME},? +{date}" for date in _DATES),
        rf"{_WEEKDAY}{_NAME} +{_DAY} {_TIME} (?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})(?P<month>\d\d)(?P<day>\d\d)(?:(?:{_THEN}|(?=(?:\d\d)+\b)){_TIME})?",
    )
]
CLOCK_FORM = re.compile(rf"(?=\d\d?(?::\d|h\d| ?[ap]\.? ?m)){_TIME}", re.IGNORECASE)
_HOUR_OR_CLOCK = r"\d\d?(?:[:.]\d\d){0,2}(?: ?[ap]m)?"
CLOCK_RANGE = re.compile(rf"(?i)({_HOUR_OR_CLOCK})\s*(?:[-–~]|to)\s*({_HOUR_OR_CLOCK})[ab*]?")
DATE_RANGE = re.compile(r"(.*\d:\d\d.*?)(?:\s+(?:[-–]|to)\s+|/(?=\d{4}-))(\d.*)")
_COMPACT = r"(199\d|20\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?"

Kind = Literal["", "number", "date", "clock", "text"]


def match_date(cell: str) -> re.Match[str] | None:
    if len(cell) > 80:
        return None
    return next(filter(None, (form.fullmatch(cell) for form in DATE_FORMS)), None)


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """A date may have a time of day, and a date or a clock may be a range of two."""
    if cell in MISSING:
        return ""
    if len(cell) > 100 or "\t" in cell:
        return "text"
    if cell.isdigit():
        return "date" if re.fullmatch(_COMPACT, cell) else "number"
    both = DATE_RANGE.fullmatch(cell)
    if match_date(both[1] if both else cell):
        return "date"
    if CLOCK_FORM.fullmatch(cell) or CLOCK_RANGE.fullmatch(cell):
        return "clock"
    return "number" if _NUMBER.fullmatch(re.sub(UNIT_IN_CELL, "", cell)) else "text"
