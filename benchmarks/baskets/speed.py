"""Baskets with their estimate and deltas, beside a Monte Carlo whose standard error is half the default tolerance."""

from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

import numpy as np

from benchmarks.baskets import draws
from benchmarks.baskets.monte_carlo import simulate
from benchmarks.draws import Body
from benchmarks.measure import seconds

_JUMPS = ("merton", "kou")
FAMILIES = {
    "Two assets, independent jumps": partial(draws.basket, assets=2, margins=_JUMPS),
    "Two assets, Clayton copula": partial(draws.basket, assets=2, margins=_JUMPS, clayton=True),
    "Three assets, independent jumps": partial(draws.basket, assets=3, margins=_JUMPS),
    "Three assets, Clayton copula": partial(draws.basket, assets=3, margins=_JUMPS, clayton=True),
    "Four assets, independent jumps": partial(draws.basket, assets=4, margins=_JUMPS),
}
_PATHS = 1 << 18


def report(cases: int, seed: int) -> Iterator[str]:
    yield "| Basket | Converged | `auto`, ms | Monte Carlo, ms | Ratio | 10 or more | Least |\n" + "|---" * 7 + "|"
    for name, family in FAMILIES.items():
        random = np.random.default_rng(seed)
        converged, ours, theirs = np.array([_race(family(random), seed) for _ in range(cases)]).T
        yield (
            f"| {name} | {converged.sum():.0f} of {cases} | {1e3 * geometric_mean(ours):.1f} "
            f"| {1e3 * geometric_mean(theirs):.0f} | {geometric_mean(theirs / ours):.1f} "
            f"| {sum(theirs >= 10 * ours)} of {cases} | {min(theirs / ours):.2g} |"
        )


def _race(body: Body, seed: int) -> tuple[bool, float, float]:
    """The Monte Carlo's time is that of a short run, scaled to the paths that its standard error asks for."""
    result = draws.priced(body)
    sample = partial(simulate, body, _PATHS, seed)
    runs = (sample().standard_error / (1e-4 * max(body["market"]["spots"]) / 2)) ** 2
    ours = result.solver.seconds if result.solver.seconds > 0.1 else seconds(partial(draws.priced, body))
    return result.converged, ours, runs * seconds(sample, 1)
