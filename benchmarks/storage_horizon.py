"""Storage: the same lease over ten years and over one, at the default tolerance, with its estimate and its plan."""

import time
from collections.abc import Iterator

import numpy as np
from scipy.stats import gmean

from benchmarks.draws import Body
from benchmarks.storage_draws import LASTING_FAMILIES, lasting, request
from engine import storage


def report(cases: int, seed: int) -> Iterator[str]:
    yield "| Lease | Cases | One year, s | Ten years, s | Ratio | Largest |"
    yield "|---" * 6 + "|"
    random, every = np.random.default_rng(seed), []
    for name, family in LASTING_FAMILIES.items():
        bodies = [family(random) for _ in range(max(cases // 4, 1))]
        times = [(min(_seconds(body, 1), _seconds(body, 1)), _seconds(body, 10)) for body in bodies]
        every += times
        yield _row(name, times)
    yield _row("All", every)


def _seconds(body: Body, horizon: float) -> float:
    """Of the processor."""
    started = time.process_time()
    if not storage.value(request(lasting(body, horizon))).converged:
        raise RuntimeError(f"not converged over {horizon} years: {body}")
    return time.process_time() - started


def _row(name: str, times: list[tuple[float, float]]) -> str:
    short, long = gmean(times)
    largest = max(ten / one for one, ten in times)
    return f"| {name} | {len(times)} | {short:.2f} | {long:.2f} | {long / short:.1f} | {largest:.1f} |"
