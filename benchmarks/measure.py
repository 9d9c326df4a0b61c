"""Pricing, timing and weighing, as every benchmark does them."""

import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import engine
from benchmarks.draws import SPOT, Body

TOLERANCE = 1e-5 * SPOT
ROOT = Path(__file__).parents[1]
IMAGES = ROOT / "docs" / "images"

Value = TypeVar("Value")


def request(body: Body, tolerance: float = TOLERANCE, method: str = "pde") -> engine.PriceRequest:
    return engine.PriceRequest.model_validate(body | {"solver": {"tolerance": tolerance, "method": method}})


def reference(body: Body, tolerance: float = TOLERANCE) -> engine.PriceResult:
    """The Fourier price where there is one, else a solve that aims at a twentieth of the tolerance."""
    return engine.price(request(body, tolerance / 20, "auto"))


def timed(work: Callable[[], Value], clock: Callable[[], float] = time.process_time) -> tuple[Value, float]:
    """What one run gives, and its seconds. By default they are the processor's."""
    started = clock()
    value = work()
    return value, clock() - started


def seconds(work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.perf_counter) -> float:
    """The best of a few runs."""
    spans = []
    for _ in range(repeats):
        started = clock()
        work()
        spans.append(clock() - started)
    return min(spans)


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most that Python and NumPy held at once, of what the work allocated."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
