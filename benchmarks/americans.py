"""Heston Americans beside QuantLib's doubling ladder, on enough draws to bound the mean."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import draws, quantlib_side, speed
from benchmarks.measure import TOLERANCE, reference
from benchmarks.rival import Rival

DRAWS_PER_CASE = 10


def report(cases: int, seed: int) -> Iterator[str]:
    random = np.random.default_rng(seed)
    ours, theirs = np.log([_seconds(draws.american(random)) for _ in range(DRAWS_PER_CASE * cases)]).T
    leads = theirs - ours
    mean, margin = leads.mean(), 2 * leads.std(ddof=1) / math.sqrt(len(leads))
    interval = f"{math.exp(mean - margin):.0f} to {math.exp(mean + margin):.0f}"
    yield "| Draws | `pde`, ms | Geometric mean of the ratio | Within two standard errors | Draws that we lose |"
    yield "|---" * 5 + "|"
    milliseconds, lost = 1e3 * math.exp(ours.mean()), (leads < 0).sum()
    yield f"| {len(leads)} | {milliseconds:.3g} | {math.exp(mean):.0f} | {interval} | {lost} |"


def _seconds(body: draws.Body) -> tuple[float, float]:
    truth = reference(body, TOLERANCE).price
    rival = Rival(partial(quantlib_side.price, body), truth)
    return speed.our_seconds(body, TOLERANCE, truth), rival.cheapest(quantlib_side.DOUBLING, TOLERANCE).seconds
