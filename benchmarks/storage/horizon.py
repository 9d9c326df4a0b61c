"""Storage: the same lease over ten years and over one, at the default tolerance, with its estimate and its plan."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import gmean

from benchmarks.draws import Body
from benchmarks.measure import timed
from benchmarks.storage.draws import LASTING_FAMILIES, lasting, request
from engine import storage


def report(cases: int, seed: int) -> Iterator[str]:
    yield "| Lease | Cases | Converged | One year, s | Ten years, s | Ratio | Largest |"
    yield "|---" * 7 + "|"
    random, every = np.random.default_rng(seed), []
    for name, family in LASTING_FAMILIES.items():
        trials = [_trial(family(random)) for _ in range(max(cases // 4, 1))]
        every += trials
        yield _row(name, trials)
    yield _row("All", every)


def _trial(body: Body) -> tuple[bool, float, float]:
    """Whether both converged, and the processor's seconds for one year and for ten."""
    (_, first), (short_converged, second), (long_converged, long) = (_timed(body, horizon) for horizon in (1, 1, 10))
    return short_converged and long_converged, min(first, second), long


def _timed(body: Body, horizon: float) -> tuple[bool, float]:
    return timed(lambda: storage.value(request(lasting(body, horizon))).converged)


def _row(name: str, trials: list[tuple[bool, float, float]]) -> str:
    converged, short, long = np.array(trials).T
    figures = f"{gmean(short):.2f} | {gmean(long):.2f} | {gmean(long / short):.1f} | {max(long / short):.1f}"
    return f"| {name} | {len(trials)} | {converged.sum():.0f} | {figures} |"
