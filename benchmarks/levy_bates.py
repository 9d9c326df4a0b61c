"""Bates's model beside QuantLib's analytic and finite difference engines, and the error estimate of its `pde`."""

import time
from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

import numpy as np

import engine
from benchmarks import levy_draws
from benchmarks.draws import Body
from benchmarks.levy import honesty
from benchmarks.measure import request, timed
from benchmarks.quantlib_side import bates_price

GRIDS = ((50, 100, 25), (100, 200, 50))  # steps, spot nodes, variance nodes


def report(cases: int, seed: int) -> Iterator[str]:
    random = np.random.default_rng(seed)
    yield "| Ours | QuantLib | Largest difference, at a spot of 100 | Median | Our ms | Its ms |"
    yield "|---" * 6 + "|"
    europeans = [levy_draws.european("bates", random, (30, 90, 180, 360, 720)) for _ in range(4 * cases)]
    for method in ("fourier", "pde"):
        yield _row(f"`{method}`, European", "`BatesEngine`", europeans, method, None)
    americans = [levy_draws.american("bates", random) for _ in range(cases)]
    for grid in GRIDS:
        yield _row("`pde`, American", f"`FdBatesVanillaEngine`, {' x '.join(map(str, grid))}", americans, "pde", grid)
    yield ""
    yield from honesty(("bates",), cases, seed)


def _row(ours: str, theirs: str, bodies: list[Body], method: str, grid: tuple[int, int, int] | None) -> str:
    results = [engine.price(request(body, method=method)) for body in bodies]
    prices, spans = zip(*(timed(partial(bates_price, body, grid), time.perf_counter) for body in bodies), strict=True)
    gaps = np.abs(np.subtract([result.price for result in results], prices))
    times = 1e3 * geometric_mean([result.solver.seconds for result in results]), 1e3 * geometric_mean(spans)
    return f"| {ours} | {theirs} | {gaps.max():.0e} | {np.median(gaps):.0e} | {times[0]:.1f} | {times[1]:.1f} |"
