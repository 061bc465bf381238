"""Files as text or JSON, however they were packed and encoded, within a limit on size."""

import codecs
import gzip
import io
import json
import re
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

from evmarkets.errors import DataWarning, InputError

MAX_BYTES = 300_000_000
MAX_JSON_CHARACTERS = 100_000_000
MAX_NESTING = 100
ZIP = b"PK\x03\x04"
_NO_TABLE = r"(?i)/$|^__MACOSX/|(^|/)(\.|readme|licen[cs]e)|\.(pdf|md)$"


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


def unpacked(content: bytes, name: object) -> bytes:
    """The one file in a gzip or zip archive. A workbook, or anything else, comes back as it is."""
    try:
        if content.startswith(b"\x1f\x8b"):
            with gzip.open(io.BytesIO(content)) as packed:
                content = packed.read(MAX_BYTES + 1)
            _require_room(len(content), name)
        if content.startswith(ZIP) and (inner := _only_member(content, name)) is not None:
            content = inner
            if content.startswith(ZIP) and _only_member(content, name) is not None:
                raise InputError(f"{name}: it holds another archive; unpack it first")
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{name}: cannot be read as an archive or a workbook: {error}") from None
    return content


def _only_member(content: bytes, name: object) -> bytes | None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _require_room(sum(entry.file_size for entry in archive.infolist()), name)
        if "[Content_Types].xml" in archive.namelist():
            return None
        files = [each for each in archive.namelist() if not re.search(_NO_TABLE, each)]
        if len(files) != 1:
            listed = ", ".join(files[:20]) or "no table"
            raise InputError(f"{name}: an archive must hold one table, but this has {listed}")
        with archive.open(files[0]) as packed:  # never gives more than the size that it states
            return packed.read(MAX_BYTES)


def _require_room(size: int, name: object) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name}: it unpacks to more than the limit of {MAX_BYTES // 10**6} MB")


def decode(content: bytes, name: object, encoding: str | None = None) -> str:
    """By the byte-order mark, or else as `encoding`, or else as UTF-16, UTF-8 or Windows-1252."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        guess = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        guess = "utf-16"
    elif encoding is not None and not content.startswith(codecs.BOM_UTF8):
        return _decode_as(content, name, encoding)
    elif b"\0" in content[:2]:
        guess = "utf-16-be" if content[0] == 0 else "utf-16-le"
    else:
        guess = "utf-8-sig"
    try:
        text, legacy = content.decode(guess), False
    except UnicodeDecodeError:
        text, legacy = content.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise InputError(f"{name}: not a text file in UTF-8, UTF-16 or Windows-1252")
    if legacy:
        message = "not UTF-8, so read as Windows-1252; if names look wrong, give --encoding"
        warnings.warn(f"{name}: {message}", DataWarning, stacklevel=2)
    return text


def _decode_as(content: bytes, name: object, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        raise InputError(f"{name}: it is not in --encoding {encoding}: {error}") from None
    except (LookupError, ValueError):
        raise InputError(f"--encoding {encoding!r} is not one such as cp1250 or cp932") from None


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def require_json_fits(text: str, name: object) -> None:
    if len(text) > MAX_JSON_CHARACTERS:
        limit = f"{MAX_JSON_CHARACTERS // 10**6} MB"
        raise InputError(f"{name}: larger than the limit of {limit} for JSON")


def parse_json(text: str, name: object) -> Any:
    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if key in fields:
                raise InputError(f"{name}: the field {key} is given twice")
            fields[key] = value
        return fields

    require_json_fits(text, name)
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
