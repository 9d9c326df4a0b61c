"""How many times faster the whole of engine.price is, estimate and Greeks included, than QuantLib's price alone."""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean

import numpy as np

import engine
from benchmarks import draws, quantlib_side
from benchmarks.measure import TOLERANCE, reference, request, seconds
from benchmarks.quantlib_side import DENSE, DOUBLING, Grid, Rival

Outcome = tuple[float, list[float], list[bool]]

FAMILIES: dict[str, draws.Family] = {
    "European": draws.european,
    "American": draws.american,
    "Barrier": draws.barrier,
    "Bermudan": draws.bermudan,
    "American, cash dividends": draws.dividend_american,
}


def report(cases: int, seed: int) -> Iterator[str]:
    return table(FAMILIES, race, cases, seed)


def table(
    families: dict[str, draws.Family], race: Callable[[draws.Body], Outcome], cases: int, seed: int
) -> Iterator[str]:
    yield "Each cell: the geometric mean (the least; how many cases QuantLib never met).\n"
    yield "| Contract | `pde`, ms | Same tolerance, doubling ladder | Same tolerance, dense ladder | Equal error |"
    yield "|---|---|---|---|---|"
    for name, family in families.items():
        random = np.random.default_rng(seed)
        ours, theirs, missed = map(np.array, zip(*(race(family(random)) for _ in range(cases)), strict=True))
        cells = [name, f"{1e3 * geometric_mean(ours):.3g}"]
        for ratios, misses in zip(theirs.T / ours, missed.T, strict=True):
            cells.append(f"{geometric_mean(ratios):.1f} ({ratios.min():.2f}; {misses.sum()})")
        yield f"| {' | '.join(cells)} |"


def race(
    body: draws.Body,
    rival_price: Callable[[draws.Body, Grid], float] = quantlib_side.price,
    doubling: list[Grid] = DOUBLING,
    dense: list[Grid] = DENSE,
) -> Outcome:
    """Our time; then QuantLib's for each column, and whether it missed."""
    truth, priced = reference(body), partial(engine.price, request(body))
    result = priced()
    error = abs(result.price - truth.price)
    if not result.converged or error > TOLERANCE:
        raise RuntimeError(f"pde missed its tolerance, so its time would mean nothing: {body}")
    rival = Rival(partial(rival_price, body), truth.price)
    columns = (doubling, TOLERANCE), (dense, TOLERANCE), (dense, min(max(error, truth.error_estimate), TOLERANCE), 1.0)
    attempts = [rival.cheapest(*column) for column in columns]
    missed = [attempt.error > column[1] for attempt, column in zip(attempts, columns, strict=True)]
    return seconds(priced), [attempt.seconds for attempt in attempts], missed
