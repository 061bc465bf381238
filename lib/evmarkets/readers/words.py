"""What a heading says. The words themselves are data, in words.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

_PATTERNS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
# kWh and MW stand apart from their neighbours, but not in Parkway, PARKWAY or BMW.
_UNIT = r"(?<!\bB)(?:[kKMG]W|[km]w)(?:[Hh](?:[Rr]|[Ee])?(?![a-zA-Z])|[Hh]|(?![a-z]|[A-Z](?![a-z])))"


def key(name: object) -> str:
    """A name without case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


@lru_cache(maxsize=8192)
def words(heading: str) -> str:
    """With one space between them: SpotPrice_c€/kWh becomes `spot price c € / kwh`."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", heading))
    text = unicodedata.normalize("NFC", text).replace("GBp", "pence")
    text = re.sub(r"(?i)(?<=energy)(?=wh)", " ", text)
    text = re.sub(_UNIT, lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", text)
    return " ".join(re.findall(r"[a-zøłß]+|[^\W\d_a-z]+|\d+|[$€£¥¢₹₩₺%/]", text.casefold()))


def says(heading: str, *meanings: str) -> bool:
    """Whether it has any of these meanings of words.toml."""
    return any(re.search(_PATTERNS[meaning], words(heading)) for meaning in meanings)


def saying(headings: Iterable[str], *meanings: str) -> list[str]:
    return [heading for heading in headings if says(heading, *meanings)]
