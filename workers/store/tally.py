"""The counts behind /metrics. Every process adds to one hash in Redis, so that any API process can report them all.

A field is a metric's name and its labels' values, joined by `|`. A histogram's has a bucket's bound, or `sum`, too.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable

BOUNDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, math.inf)  # seconds


class Tally:
    """What one process has counted and not yet sent."""

    def __init__(self) -> None:
        self._amounts: defaultdict[str, float] = defaultdict(float)

    def observe(self, seconds: float, *name_and_labels: str) -> None:
        series = "|".join(name_and_labels)
        self._amounts[f"{series}|{BOUNDS[bisect_left(BOUNDS, seconds)]}"] += 1
        self._amounts[f"{series}|sum"] += seconds

    def observe_solves(self, kind: str, results: Iterable[object]) -> None:
        """The results of one shared solve each report its whole time, which counts once."""
        reports = filter(None, (getattr(result, "solver", None) for result in results))
        for method, seconds in {(report.method, report.seconds) for report in reports}:
            self.observe(seconds, "solve", kind, method)

    def take(self) -> dict[str, float]:
        amounts = self._amounts
        self._amounts = defaultdict(float)
        return amounts

    def put_back(self, amounts: dict[str, float]) -> None:
        for field, amount in amounts.items():
            self._amounts[field] += amount
