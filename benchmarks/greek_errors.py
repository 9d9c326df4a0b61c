"""What the Greeks' error bars cost: CPU time over that of the same price with none."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from statistics import geometric_mean
from unittest.mock import patch

import numpy as np

import engine
from benchmarks import draws, levy_draws
from benchmarks.local_vol.draws import flat, smiling
from benchmarks.measure import seconds
from engine.options import book
from engine.options.query import Answer
from engine.schema.result import GREEK_NAMES

FAMILIES = (
    ("Heston European", "pde", draws.european),
    ("Heston American", "pde", draws.american),
    ("Heston barrier", "pde", draws.barrier),
    ("Heston American, cash dividends", "pde", draws.dividend_american),
    ("Kou American", "pde", partial(levy_draws.american, "kou")),
    ("Kou barrier", "pde", partial(levy_draws.barrier, "kou")),
    ("Local volatility barrier", "pde", smiling(draws.barrier)),
    ("Black-Scholes American, cash dividends", "pde", flat(draws.dividend_american)),
    ("Black-Scholes American", "boundary_integral", flat(draws.american)),
)
_UNBOUND = {"greek_tolerances": dict.fromkeys(GREEK_NAMES, 1e300)}
_REPEATS = 3


def report(cases: int, seed: int) -> Iterator[str]:
    yield "| Contract | Method | With none, ms | With the bars | And refined until they are within 1% | Its median |"
    yield "|---|---|---|---|---|---|"
    for name, method, family in FAMILIES:
        random = np.random.default_rng(seed)
        bare, barred, refined = np.array([_times(family(random), method) for _ in range(cases)]).T
        ratios = geometric_mean(barred / bare), geometric_mean(refined / bare), np.median(refined / bare)
        cells = " | ".join(f"{own:.2f}" for own in ratios)
        yield f"| {name} | `{method}` | {1000 * geometric_mean(bare):.2g} | {cells} |"


def _times(body: draws.Body, method: str) -> list[float]:
    """The least of a few runs of each, in turn."""
    usual, unbound = (engine.PriceRequest(**body, solver={"method": method} | own) for own in ({}, _UNBOUND))
    runs = partial(_without_bars, usual), partial(_seconds, unbound), partial(_seconds, usual)
    least: list[float] = np.min([[run() for run in runs] for _ in range(_REPEATS)], axis=0).tolist()
    return least


def _without_bars(request: engine.PriceRequest) -> float:
    def value(*terms: object, run: Callable[..., Answer] = book.value_contract) -> Answer:
        answer = run(*terms)
        answer.greek_errors = np.zeros_like(answer.greek_errors)
        return answer

    with ExitStack() as patches:
        patches.enter_context(patch.object(book, "_greek_aims", lambda *_: None))
        patches.enter_context(patch.object(book, "value_contract", value))
        return _seconds(request)


def _seconds(request: engine.PriceRequest) -> float:
    return seconds(partial(engine.price, request), 1, time.process_time)
