"""Files as text or JSON, in whatever encoding they were saved, within a limit on size."""

import codecs
import json
import warnings
from pathlib import Path
from typing import Any

from evmarkets.errors import DataWarning, InputError

MAX_BYTES = 500_000_000
MAX_NESTING = 100


def read_bytes(path: Path) -> bytes:
    try:
        too_large = path.stat().st_size > MAX_BYTES
        if not too_large:
            with path.open("rb") as file:
                content = file.read(MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if too_large or len(content) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB")
    return content


def decode(content: bytes, name: object) -> str:
    """By the byte-order mark if there is one, else as UTF-16, UTF-8 or Windows-1252."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        text, legacy = content.decode(encoding), False
    except UnicodeDecodeError:
        text, legacy = content.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise InputError(f"{name}: not a text file in UTF-8, UTF-16 or Windows-1252")
    if legacy:
        message = "not UTF-8, so read as Windows-1252; names in another code page will look wrong"
        warnings.warn(f"{name}: {message}", DataWarning, stacklevel=2)
    return text


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def parse_json(text: str, name: object) -> Any:
    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if key in fields:
                raise InputError(f"{name}: the field {key} is given twice")
            fields[key] = value
        return fields

    too_deep = f"{name}: nested too deeply, beyond the limit of {MAX_NESTING} levels"
    try:
        content = json.loads(text, object_pairs_hook=once)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{name}, {place}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(too_deep) from None
    except InputError:
        raise
    except ValueError:  # Python's own limit on the digits of an integer
        raise InputError(f"{name}: it holds a number with thousands of digits") from None
    level = [content] if isinstance(content, dict | list) else []
    for _ in range(MAX_NESTING):
        members = (each.values() if isinstance(each, dict) else each for each in level)
        level = [one for each in members for one in each if isinstance(one, dict | list)]
    if level:
        raise InputError(too_deep)
    return content
