"""How many times faster the whole of engine.price is, estimate and Greeks included, than QuantLib's price alone."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

import engine
from benchmarks import draws, quantlib_side
from benchmarks.measure import TOLERANCE, reference, request, seconds
from benchmarks.quantlib_side import DENSE, DOUBLING
from benchmarks.rival import Grid, Rival

KEY = "Each cell: the geometric mean (the worst case; how many cases QuantLib never met).\n"
COLUMNS = ("Doubling ladder", "Dense ladder", "With Richardson")
FAMILIES: dict[str, draws.Family] = {
    "American": draws.american,
    "Barrier": draws.barrier,
    "Bermudan": draws.bermudan,
    "European, cash dividends": draws.dividend_european,
    "American, cash dividends": draws.dividend_american,
}


class Outcome(NamedTuple):
    ours: float  # seconds
    theirs: list[float]  # for each column
    missed: list[bool]


def report(cases: int, seed: int) -> Iterator[str]:
    yield from table(FAMILIES, race, cases, seed)
    random, tolerances = np.random.default_rng(seed), (TOLERANCE, TOLERANCE / 10)
    europeans = [
        race_at(draws.european(random), tolerances, quantlib_side.price, DOUBLING, DENSE) for _ in range(cases)
    ]
    for name, outcomes in zip(("European", "European, 1e-6"), zip(*europeans, strict=True), strict=True):
        yield row(name, outcomes)


def table(
    families: dict[str, draws.Family], race: Callable[[draws.Body], Outcome], cases: int, seed: int
) -> Iterator[str]:
    yield from header(*COLUMNS)
    for name, family in families.items():
        random = np.random.default_rng(seed)
        yield row(name, [race(family(random)) for _ in range(cases)])


def race(
    body: draws.Body,
    rival_price: Callable[[draws.Body, Grid], float] = quantlib_side.price,
    doubling: list[Grid] = DOUBLING,
    dense: list[Grid] = DENSE,
) -> Outcome:
    return race_at(body, (TOLERANCE,), rival_price, doubling, dense)[0]


def header(*columns: str) -> Iterator[str]:
    yield KEY
    yield f"| Contract | Cases | `pde`, ms | {' | '.join(columns)} |"
    yield "|---" * (3 + len(columns)) + "|"


def row(name: str, outcomes: Iterable[Outcome]) -> str:
    ours, theirs, missed = map(np.array, zip(*outcomes, strict=True))
    cells = [name, str(len(ours)), f"{1e3 * geometric_mean(ours):.3g}"]
    for ratios, misses in zip(theirs.T / ours, missed.T, strict=True):
        cells.append(f"{geometric_mean(ratios):.1f} ({ratios.min():.2f}; {misses.sum()})")
    return f"| {' | '.join(cells)} |"


def our_seconds(body: draws.Body, tolerance: float, truth: float) -> float:
    priced = partial(engine.price, request(body, tolerance))
    result = priced()
    if not result.converged or abs(result.price - truth) > tolerance:
        raise RuntimeError(f"pde missed its tolerance, so its time would mean nothing: {body}")
    return seconds(priced)


def race_at(
    body: draws.Body,
    tolerances: tuple[float, ...],
    rival_price: Callable[[draws.Body, Grid], float],
    doubling: list[Grid],
    dense: list[Grid],
) -> list[Outcome]:
    truth = reference(body, min(tolerances)).price
    rival, outcomes = Rival(partial(rival_price, body), truth), []
    for allowed in tolerances:
        attempts = (
            rival.cheapest(doubling, allowed),
            rival.cheapest(dense, allowed),
            rival.cheapest_pair(doubling, allowed),
        )
        theirs, missed = [attempt.seconds for attempt in attempts], [attempt.error > allowed for attempt in attempts]
        outcomes.append(Outcome(our_seconds(body, allowed, truth), theirs, missed))
    return outcomes
