"""Any result laid out by the shapes of its fields, for a kind of job that has no layout of its own."""

from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import BaseModel

from app.cli.remarks import print_warnings
from app.cli.tables import print_pairs, print_table


def print_fields(result: BaseModel, names: Sequence[str]) -> None:
    """Single values first, then a table for each list of objects, then the warnings."""
    fields = result.model_dump(mode="json", include=set(names))
    shown = {name: fields[name] for name in names if name != "warnings" and fields[name] not in (None, [])}
    tables = {name: rows for name, rows in shown.items() if isinstance(rows, list) and isinstance(rows[0], dict)}
    print_pairs(pair for name, value in shown.items() if name not in tables for pair in _pairs(name, value))
    for name, rows in tables.items():
        print(f"\n{_spoken(name).capitalize()}")
        print_table([*map(_spoken, rows[0])], ([*map(_cell, row.values())] for row in rows))
    print_warnings(getattr(result, "warnings", ()))


def _pairs(name: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for inner, entry in value.items():
            yield from _pairs(f"{name} {inner}", entry) if entry is not None else ()
    else:
        yield _spoken(name), _cell(value)


def _spoken(name: str) -> str:
    return name.replace("_", " ")


def _cell(value: Any) -> str:
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "NO"
        case float():
            return f"{value:.10g}"
        case list():
            return f"[{', '.join(map(_cell, value))}]"
    return str(value)
