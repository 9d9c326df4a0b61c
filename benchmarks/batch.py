"""500 Americans on 10 expiries as one batch, beside one QuantLib solve for each."""

import time
from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean, mean

import numpy as np

import engine
from benchmarks import draws, quantlib_side
from benchmarks.measure import TOLERANCE, reference, request, timed
from benchmarks.rival import Rival

DAYS = (7, 14, 30, 60, 90, 180, 270, 360, 540, 720)
STRIKES = 50


def report(cases: int, seed: int) -> Iterator[str]:
    yield "Strikes lie within 1.5 deviations of the spot. QuantLib's time is 50 times that of one strike an expiry.\n"
    yield "| rho | 2 kappa theta / sigma^2 | Seconds | Not converged | QuantLib, seconds | It missed, of 10 | Ratio |"
    yield "|---" * 7 + "|"
    random, ratios = np.random.default_rng(seed), []
    for _ in range(max(cases // 3, 1)):
        body = draws.american(random)
        chains = [draws.chain(body, days / draws.DAYS_PER_YEAR, STRIKES) for days in DAYS]
        requests = [request(option) for chain in chains for option in chain]
        results, ours = timed(partial(engine.price_many, requests), time.perf_counter)
        # One strike from each tenth of the chain, dealt at random to the expiries.
        places = random.permutation(len(DAYS)) * (STRIKES // len(DAYS)) + STRIKES // len(DAYS) // 2
        attempts = [
            Rival(partial(quantlib_side.price, chain[place]), reference(chain[place], 4 * TOLERANCE).price).cheapest(
                quantlib_side.DOUBLING, TOLERANCE
            )
            for chain, place in zip(chains, places, strict=True)
        ]
        theirs, model = len(requests) * mean(attempt.seconds for attempt in attempts), body["model"]
        ratios.append(theirs / ours)
        yield (
            f"| {model['rho']:.2f} | {2 * model['kappa'] * model['theta'] / model['sigma'] ** 2:.2f} | {ours:.2f} "
            f"| {sum(not result.converged for result in results)} | {theirs:.0f} "
            f"| {sum(attempt.error > TOLERANCE for attempt in attempts)} | {ratios[-1]:.0f} |"
        )
    yield f"\nGeometric mean {geometric_mean(ratios):.0f}, worst {min(ratios):.0f}."
