"""The whole of engine.price, estimate and Greeks included, beside QuantLib's price alone."""

from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

import numpy as np

import engine
from benchmarks import draws, quantlib_side
from benchmarks.measure import TOLERANCE, reference, request, seconds

FAMILIES: dict[str, draws.Family] = {
    "European": draws.european,
    "American": draws.american,
    "Barrier": draws.barrier,
    "Bermudan": draws.bermudan,
    "American, cash dividends": draws.dividend_american,
}


def report(cases: int, seed: int) -> Iterator[str]:
    yield (
        "| Contract | `pde`, ms | QuantLib, ms | Ratio at the same tolerance | Least | QuantLib never met it "
        "| Ratio at equal error | Least | QuantLib never met it |"
    )
    yield "|---" * 9 + "|"
    for name, family in FAMILIES.items():
        random = np.random.default_rng(seed)
        ours, theirs, missed = map(np.array, zip(*(_race(family(random)) for _ in range(cases)), strict=True))
        cells = [name, f"{1e3 * geometric_mean(ours):.1f}", f"{1e3 * geometric_mean(theirs[:, 0]):.0f}"]
        for ratios, misses in zip(theirs.T / ours, missed.T, strict=True):
            cells += [f"{geometric_mean(ratios):.1f}", f"{ratios.min():.2f}", f"{misses.sum()} of {cases}"]
        yield f"| {' | '.join(cells)} |"


def _race(body: draws.Body) -> tuple[float, list[float], list[bool]]:
    """Our time; then QuantLib's, and whether it missed, at the tolerance and at the error that we really made."""
    truth, priced = reference(body), partial(engine.price, request(body))
    result = priced()
    error = abs(result.price - truth.price)
    if not result.converged or error > TOLERANCE:
        raise RuntimeError(f"pde missed its tolerance, so its time would mean nothing: {body}")
    allowances = TOLERANCE, min(max(error, truth.error_estimate), TOLERANCE)
    attempts = quantlib_side.cheapest(body, truth.price, allowances)
    missed = [attempt.error > allowed for attempt, allowed in zip(attempts, allowances, strict=True)]
    return seconds(priced), [attempt.seconds for attempt in attempts], missed
