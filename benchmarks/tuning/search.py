"""Coordinate search. First the numbers that earn no place are dropped, and then each of the rest is moved in steps."""

import re
from collections.abc import Iterator
from dataclasses import MISSING, fields, is_dataclass, replace
from typing import Any
from unittest.mock import patch

from benchmarks.tuning.score import Score, score
from benchmarks.tuning.tables import Table
from benchmarks.validation.sweep import drawn

Path = tuple[str | int, ...]  # a table's name, and the fields that lead to a number in it

_STEP = 1.25


class Search:
    """Each method reports its moves. `only` is a regular expression for the numbers to try."""

    def __init__(self, table: Table, count: int, seed: int, only: str = "") -> None:
        self._module, self._only = table.module, only
        self._draws = [(family, *drawn(family, seed, number)) for family in table.families for number in range(count)]
        self.tables = {name: getattr(table.module, name) for name in table.names}
        self.best = self._score(self.tables)

    def prune(self) -> Iterator[str]:
        for path, plain in self._chosen(_plainer(self.tables)):
            trial = _replaced(self.tables, path, plain)
            if (found := self._score(trial)).matches(self.best):
                self.tables, self.best = trial, found
                yield f"{_label(path)} may as well be {plain}: {found}"

    def refit(self) -> Iterator[str]:
        for path, number in self._chosen(_numbers(self.tables)):
            moves = list(self._moved(path, number, _STEP))
            yield from moves or self._moved(path, number, 1 / _STEP)

    def _moved(self, path: Path, number: float, factor: float) -> Iterator[str]:
        while True:
            number = float(f"{number * factor:.3g}")
            trial = _replaced(self.tables, path, number)
            if not (found := self._score(trial)).beats(self.best):
                return
            self.tables, self.best = trial, found
            yield f"{_label(path)} = {number}: {found}"

    def _chosen(self, places: Iterator[tuple[Path, Any]]) -> list[tuple[Path, Any]]:
        return [(path, value) for path, value in places if re.search(self._only, _label(path))]

    def _score(self, tables: dict[str, Any]) -> Score:
        with patch.multiple(self._module, **tables):
            return score(self._draws)


def _label(path: Path) -> str:
    return ".".join(map(str, path))


def _parts(value: Any) -> dict[str | int, Any]:
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, tuple):
        return dict(zip(getattr(value, "_fields", range(len(value))), value, strict=True))
    return dict(value) if isinstance(value, dict) else {}


def _numbers(value: Any, path: Path = ()) -> Iterator[tuple[Path, float]]:
    """Each real number within, other than zeros. An `aim` is a margin that the score does not value."""
    if isinstance(value, float) and value and path[-1] != "aim":
        yield path, value
    for key, part in _parts(value).items():
        yield from _numbers(part, (*path, key))


def _plainer(tables: dict[str, Any]) -> Iterator[tuple[Path, Any]]:
    """A field can take its default, and a forecast can lose a slope."""
    for name, table in tables.items():
        for field in fields(table) if is_dataclass(table) else ():
            if field.default not in (MISSING, getattr(table, field.name), ()):
                yield (name, field.name), field.default
    yield from ((path, 0.0) for path, _ in _numbers(tables) if "slopes" in path)


def _replaced(value: Any, path: Path, new: Any) -> Any:
    if not path:
        return new
    parts = _parts(value)
    parts[path[0]] = _replaced(parts[path[0]], path[1:], new)
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{str(key): part for key, part in parts.items()})
    return parts if isinstance(value, dict) else getattr(value, "_make", tuple)(parts.values())
