"""The records in a JSON document, however deep they lie and whichever way they run."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from evmarkets.errors import InputError
from evmarkets.readers.tables.cells import kind_of
from evmarkets.readers.text import parse_json
from evmarkets.readers.words import says

Record = dict[str, Any]
Found = tuple[tuple[str, ...], Record, list[Record]]  # the keys to a list, the fields around it, it


def looks_like_json(text: str) -> bool:
    return re.match(r"\s*(\[\s*[\[{\]]|\{)", text) is not None


def records_in(text: str, name: str, outermost: bool) -> pd.DataFrame:
    """The longest list of records with a time, or the `outermost`, and all lists of its fields.

    Labels that stand around a list, such as its unit or its meter, become columns.
    """
    if re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text):  # a record a line
        text = "[" + ",\n".join(filter(str.strip, text.split("\n"))) + "]"
    found = list(_lists(parse_json(text, name), (), {}))
    found = [each for each in found if any(map(_is_time, each[2][0].values()))] or found
    if not found:
        raise InputError(f"{name}: its JSON holds no list of records")
    path, _, best = max(
        found, key=lambda each: (-len(each[0]) * outermost, len(each[2]), len(each[0]))
    )
    alike = [each for each in found if each[0] == path or each[2][0].keys() == best[0].keys()]
    if len({keys for keys, _, _ in alike}) > 1:
        alike = [(keys, {"list": ".".join(keys)} | around, rows) for keys, around, rows in alike]

    def with_those_around(around: Record, record: Record) -> Record:
        fields = _flat(record)
        labels = {k: v for k, v in around.items() if isinstance(v, str) or says(k, "label")}
        return fields | {k: v for k, v in labels.items() if k not in fields and not _is_time(v)}

    records = [with_those_around(around, record) for _, around, rows in alike for record in rows]
    return pd.DataFrame(records, dtype=object)


def _lists(node: Any, path: tuple[str, ...], around: Record) -> Iterator[Found]:
    if records := _as_records(node):
        by_column = isinstance(node, dict) and not any(map(_is_time, node))
        yield path, around | (_plain(node) if by_column else {}), records
    if isinstance(node, list):
        for each in node:
            if isinstance(each, dict) and len(_plain(each)) < len(each):
                yield from _lists(each, path, around)
    elif isinstance(node, dict) and not (records and "columns" in node):
        for name, each in node.items():
            if isinstance(each, dict | list):
                yield from _lists(each, (*path, name), around | _plain(node))


def _as_records(node: Any) -> list[Record]:
    """From a list of records or of rows, lists side by side, or any form that pandas writes."""
    if isinstance(node, list):
        if all(isinstance(each, list) for each in node):
            return [{f"column {n}": cell for n, cell in enumerate(row, 1)} for row in node]
        return node if all(isinstance(each, dict) for each in node) else []
    if not isinstance(node, dict) or not node:
        return []
    if all(map(_is_time, node)):
        fields = (each if isinstance(each, dict) else {"value": each} for each in node.values())
        return [{"time": time} | each for time, each in zip(node, fields, strict=True)]
    if all(isinstance(each, dict) and each for each in node.values()):
        index = list(next(iter(node.values())))
        if all(label.isdigit() or _is_time(label) for label in index):
            return [{"index": at} | {c: each.get(at) for c, each in node.items()} for at in index]
    lists = {name: each for name, each in node.items() if isinstance(each, list) and each}
    if {"columns", "data"} <= lists.keys() and all(isinstance(row, list) for row in node["data"]):
        rows = [dict(zip(map(str, node["columns"]), row, strict=False)) for row in node["data"]]
        labels = lists.get("index") or range(len(rows))
        return [{"index": at} | row for at, row in zip(labels, rows, strict=False)]
    lists = {name: each for name, each in lists.items() if not isinstance(each[0], dict | list)}
    longest = max(map(len, lists.values()), default=0)
    lists = {name: each for name, each in lists.items() if len(each) == longest}
    rows = [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    return rows if len(lists) > 1 else []


def _plain(record: Record) -> Record:
    return {name: each for name, each in record.items() if not isinstance(each, dict | list)}


def _flat(record: Record) -> Record:
    fields = _plain(record)
    for name, each in record.items():
        if isinstance(each, dict):
            fields |= {f"{name}.{inner}": cell for inner, cell in _flat(each).items()}
    return fields


def _is_time(cell: Any) -> bool:
    if isinstance(cell, dict):
        return any(map(_is_time, cell.values()))
    text = "" if isinstance(cell, list) else str(cell)
    return kind_of(text) == "date" or re.fullmatch(r"[1-3]\d{9}(000)*", text) is not None
