"""Any JSON as a sheet. A list of records is a table, and the values around it are its titles."""

import json
import re
from collections.abc import Iterator
from typing import Any

from app.files.refusals import unreadable
from app.files.sheet import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Row, Sheet, cell_of
from app.reading import read_json
from workers.problems import ProblemError

Record = dict[str, Any]


def _opening_of(data: bytes) -> bytes:
    """The first few characters that are not space, in any form of Unicode."""
    return re.sub(rb"[\xef\xbb\xbf\xfe\xff\x00\s]", b"", data[:4096])


def holds_json(data: bytes) -> bool:
    """A CSV may start with a heading in brackets."""
    return _opening_of(data).startswith((b"{", b"[{", b"[[", b"[]"))


def holds_an_object(data: bytes) -> bool:
    return _opening_of(data).startswith(b"{")


def json_document(data: bytes) -> Any:
    """One value, or a list of those that stand one on a line."""
    try:
        return read_json(data)
    except ProblemError:
        lines = data.decode(json.detect_encoding(data), "replace").strip().splitlines()
        if len(lines) < 2 or not all(line.endswith("}") and line.startswith("{") for line in lines if line):
            raise
        return read_json(f"[{','.join(filter(None, lines))}]".encode())


def json_sheet(document: Any) -> Sheet:
    """A title has the number of the record after it."""
    rows: list[Row] = []
    header: list[str] = []
    number = 1
    cells = 0
    for part in _parts(document):
        if isinstance(part, tuple):
            rows.append(Row(number, list(map(cell_of, part))))
            continue
        keys = list(dict.fromkeys(key for record in part for key in record))[:MAX_COLUMNS]
        if keys != header:
            rows.append(Row(number, header := keys))
        cells += len(keys) * len(part)
        if cells > MAX_CELLS or len(rows) + len(part) > MAX_ROWS:
            raise unreadable(f"has more than {MAX_ROWS:,} records or {MAX_CELLS:,} values; keep those that are needed")
        rows += [Row(at, [cell_of(record.get(key)) for key in keys]) for at, record in enumerate(part, start=number)]
        number += len(part)
    return Sheet([row for row in rows if any(row.cells)], format="json")


def _parts(node: Any) -> Iterator[tuple[Any, ...] | list[Record]]:
    """Titles, as tuples, and the tables that follow them."""
    if records := _records(node):
        yield [dict(_values(record)) for record in records]
    elif isinstance(node, list):
        for child in node:
            yield from _parts(child)
    elif isinstance(node, dict):
        inner = {key: child for key, child in node.items() if _has_records(child)}
        yield from _values({key: child for key, child in node.items() if key not in inner})
        for key, child in inner.items():
            yield (_spaced(key),)
            yield from _parts(child)


def _records(node: Any) -> list[Record]:
    """The rows of a table that is laid out by record, by column, or as a header and lists."""
    if isinstance(node, list) and node:
        if all(isinstance(child, dict) for child in node):
            return [] if any(_has_lists_of_records(child) for child in node) else node
        if len(node) > 1 and all(isinstance(child, list) for child in node):
            return _under(node[0], node[1:])
    if not isinstance(node, dict) or not node:
        return []
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        return _under(node["columns"], node["data"])
    columns = {key: child for key, child in node.items() if _is_column(child)}
    if len(columns) > 2 and len(set(map(len, columns.values()))) == 1 and not _has_lists_of_records(node):
        lists = [list(column.values()) if isinstance(column, dict) else column for column in columns.values()]
        around = {key: child for key, child in node.items() if key not in columns and len(key) > 1}
        return [around | dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
    is_keyed = all(isinstance(child, dict) and re.search(r"\d", key) for key, child in node.items())
    if is_keyed and not any(_has_records(child) for child in node.values()):  # by symbol or by strike
        return [{"key": key} | child for key, child in node.items()]
    return []


def _under(header: list[Any], rows: list[Any]) -> list[Record]:
    if not all(isinstance(heading, str) for heading in header):
        return []
    return [dict(zip(header, row, strict=False)) for row in rows if isinstance(row, list)]


def _is_column(node: Any) -> bool:
    if isinstance(node, dict) and all(map(str.isdigit, node)):
        node = list(node.values())
    return isinstance(node, list) and bool(node) and not any(isinstance(value, dict | list) for value in node)


def _has_records(node: Any) -> bool:
    if isinstance(node, list):
        return any(isinstance(child, dict) for child in node) or bool(_records(node))
    return isinstance(node, dict) and (bool(_records(node)) or any(map(_has_records, node.values())))


def _has_lists_of_records(node: Record) -> bool:
    """Then it is a group, such as an expiry. A record's own short list, such as of its deliverables, is passed over."""
    for key, child in node.items():
        if isinstance(child, dict) and _has_lists_of_records(child):
            return True
        is_list = isinstance(child, list) and child and isinstance(child[0], dict)
        if is_list and (re.search(r"\d", key) or re.search("strike|call|put|expir", str([key, *child[0]]).lower())):
            return True
    return False


def _values(node: Record, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each plain value under its path, such as `greeks.delta`."""
    for key, child in node.items():
        if isinstance(child, dict):
            yield from _values(child, f"{path}{key}.")
        elif not isinstance(child, list):
            yield path + key, child


def _spaced(key: str) -> str:
    return re.sub("(?<=[a-z])(?=[A-Z])|_", " ", key)
