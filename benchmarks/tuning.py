"""Fits one table of tuning numbers by coordinate search: the least work at which the error bars still hold.

Each number is tried a step higher and a step lower. A move is kept if it saves work without worsening the largest
error over its estimate past a limit, or if it brings that ratio down towards the limit. A number that no move affects
is listed as idle. Copy what is printed into the table, and check it with `make validate`, on its fresh seed.
"""

import argparse
import math
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import engine
from benchmarks import draws, levy_draws
from benchmarks.local_vol.draws import flat
from benchmarks.measure import reference, request
from engine.options import direct
from engine.options.pde.heston import mesh_tuning
from engine.options.pde.levy import scheme as levy
from engine.options.pde.local_vol import scheme as line
from engine.options.pde.stepper import Meter

_STEP = 1.2
_LIMIT = 0.7  # of an error over its estimate. The rest is a margin for the draws that were not made
_LEAST_SAVING = 0.01


class Table(NamedTuple):
    module: ModuleType
    names: tuple[str, ...]
    family: draws.Family


def _with_dividends(right: str) -> draws.Family:
    return lambda random: draws.with_terms(draws.dividend_american(random), right=right)


TABLES = {
    "smooth": Table(mesh_tuning, ("SMOOTH",), draws.wide_european),
    "cornered": Table(mesh_tuning, ("CORNERED",), draws.barrier),
    "dilated": Table(mesh_tuning, ("DILATED",), draws.american),
    "kinked": Table(mesh_tuning, ("KINKED",), partial(levy_draws.american, "bates")),
    "put_with_dividends": Table(mesh_tuning, ("PUT_WITH_DIVIDENDS",), _with_dividends("put")),
    "call_with_dividends": Table(mesh_tuning, ("CALL_WITH_DIVIDENDS",), _with_dividends("call")),
    "line": Table(line, ("SAFETIES", "GREEK_SAFETIES", "RESTING"), flat(draws.american)),
    "levy": Table(levy, ("_KINK_SAFETY", "_TIME_SAFETY", "_GREEK_SAFETIES"), partial(levy_draws.american, "kou")),
}


class Score(NamedTuple):
    work: float  # the geometric mean, in operations
    ratio: float  # the largest error of a price, or the 99th percentile of the Greeks', over its estimate

    def beats(self, other: "Score") -> bool:
        if other.ratio > _LIMIT:
            return self.ratio < 0.95 * other.ratio
        return self.ratio <= _LIMIT and self.work < (1 - _LEAST_SAVING) * other.work


def fit(table: Table, cases: int, seed: int) -> Iterator[str]:
    random = np.random.default_rng(seed)
    bodies = [table.family(random) for _ in range(cases)]
    known = [(request(body), reference(body)) for body in bodies]
    numbers = {name: getattr(table.module, name) for name in table.names}
    best = _score(table, numbers, known)
    yield f"As it is: {best.work:.3g} operations, and errors of up to {best.ratio:.2f} of their estimates"
    for name in table.names:
        for path in list(_paths(numbers[name])):
            label, trials = ".".join(map(str, [name, *path])), {}
            for factor in (_STEP, 1 / _STEP):
                trial = numbers | {name: _scaled(numbers[name], path, factor)}
                trials[factor] = trial, _score(table, trial, known)
            if all(score == best for _, score in trials.values()):
                yield f"{label} is idle"
            for factor, (trial, score) in trials.items():
                if score.beats(best):
                    numbers, best = trial, score
                    yield f"{label} times {factor:.2f}: {best.work:.3g} operations, {best.ratio:.2f}"
                    break
    yield from (f"{name} = {value!r}" for name, value in numbers.items())


def _score(table: Table, numbers: dict[str, Any], known: list[tuple[engine.PriceRequest, engine.PriceResult]]) -> Score:
    works, prices, greeks, spend = [], [], [], Meter.spend

    def counted(meter: Meter, work: float, progress: float = 0.0) -> None:
        works[-1] += work
        spend(meter, work, progress)

    with (
        patch.multiple(table.module, **numbers),
        patch.object(Meter, "spend", counted),
        patch.object(direct, "on_a_line", lambda _: None),  # whose numbers are compiled in
    ):
        for asked, truth in known:
            works.append(1.0)
            found = engine.price(asked)
            prices.append(abs(found.price - truth.price) / found.error_estimate if found.converged else math.inf)
            for (_, value), (_, right), (_, bar) in zip(found.greeks, truth.greeks, found.greek_errors, strict=True):
                greeks.append(abs(value - right) / (bar + 1e-300))
    return Score(math.exp(np.log(works).mean()), max(*prices, _LIMIT * np.quantile(greeks, 0.99)))


def _paths(value: Any) -> Iterator[tuple[str | int, ...]]:
    """To each real number within, other than zeros."""
    if isinstance(value, float) and value:
        yield ()
    elif is_dataclass(value):
        yield from ((field.name, *path) for field in fields(value) for path in _paths(getattr(value, field.name)))
    elif isinstance(value, tuple):
        yield from ((index, *path) for index, part in enumerate(value) for path in _paths(part))


def _scaled(value: Any, path: tuple[str | int, ...], factor: float) -> Any:
    if not path:
        return float(f"{value * factor:.3g}")
    if is_dataclass(value):
        return replace(value, **{path[0]: _scaled(getattr(value, path[0]), path[1:], factor)})
    parts = [_scaled(part, path[1:], factor) if index == path[0] else part for index, part in enumerate(value)]
    return value._make(parts) if hasattr(value, "_make") else tuple(parts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tuning", description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--cases", type=int, default=300, help="random draws (default 300)")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    for text in fit(TABLES[arguments.table], arguments.cases, arguments.seed):
        print(text, flush=True)
