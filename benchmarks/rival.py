"""QuantLib's side of a race: the cheapest grid of a ladder that meets a tolerance."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from math import prod
from typing import NamedTuple

from benchmarks.measure import seconds

Grid = tuple[int, ...]

PATIENCE = 5.0  # seconds; no grid that would take longer is tried, which understates some ratios


class Attempt(NamedTuple):
    seconds: float
    error: float


class Rival:
    """QuantLib on one contract. Each grid is run once, however many ladders have it."""

    def __init__(self, priced: Callable[[Grid], float], truth: float) -> None:
        self._priced, self._truth = priced, truth
        self._runs: dict[Grid, tuple[float, float]] = {}  # the seconds, and the error with its sign

    def cheapest(self, ladder: Sequence[Grid], allowed: float, patience: float = PATIENCE) -> Attempt:
        """The first grid within the allowed error, even if by luck; failing that, the largest within the patience."""
        attempt = self.attempt(ladder[0])
        for before, grid in pairwise(ladder):
            if attempt.error <= allowed or attempt.seconds * prod(grid) / prod(before) > patience:
                break
            attempt = self.attempt(grid)
        return attempt

    def cheapest_pair(self, ladder: Sequence[Grid], allowed: float) -> Attempt:
        """The same with Richardson's extrapolation of two neighbours."""
        attempt = self.extrapolated(*ladder[:2])
        for before, grid in pairwise(ladder[1:]):
            if attempt.error <= allowed or self.attempt(before).seconds * prod(grid) / prod(before) > PATIENCE:
                break
            attempt = self.extrapolated(before, grid)
        return attempt

    def attempt(self, grid: Grid) -> Attempt:
        took, error = self._run(grid)
        return Attempt(took, abs(error))

    def extrapolated(self, coarse: Grid, fine: Grid) -> Attempt:
        """At first or second order, whichever turns out better."""
        (short, rough), (long, close) = self._run(coarse), self._run(fine)
        errors = (abs(close + (close - rough) / ((fine[0] / coarse[0]) ** order - 1)) for order in (1, 2))
        return Attempt(short + long, min(errors))

    def _run(self, grid: Grid) -> tuple[float, float]:
        if grid not in self._runs:
            started = time.perf_counter()
            error = self._priced(grid) - self._truth
            took = time.perf_counter() - started
            self._runs[grid] = min(took, seconds(partial(self._priced, grid), 2)) if took < 0.1 else took, error
        return self._runs[grid]
