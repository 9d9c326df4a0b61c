"""`stochastic_local_vol` with random leverages: is the error within the estimate? The reference is a finer solve."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

import engine
from benchmarks import draws
from benchmarks.draws import SPOT, Body
from benchmarks.measure import TOLERANCE, reference, request, timed

CONTRACTS = {
    "European": draws.european,
    "Knock-out": draws.barrier,
    "Bermudan": draws.bermudan,
    "American": draws.american,
    "American, cash dividends": draws.dividend_american,
}


def report(cases: int, seed: int) -> Iterator[str]:
    random = np.random.default_rng(seed)
    yield "| Contract | Converged | Within the estimate | Worst, in tolerances | Greeks within theirs | Median ms |"
    yield "|---" * 6 + "|"
    for name, draw in CONTRACTS.items():
        converged, covered, worst, greeks, spans = np.array(
            [_judged(leveraged(draw(random), random)) for _ in range(cases)]
        ).T
        figures = f"{worst[converged > 0].max():.2f} | {greeks.mean():.1%} | {1e3 * np.median(spans):.0f}"
        yield f"| {name} | {converged.sum():.0f} of {cases} | {covered.sum():.0f} | {figures} |"


def leveraged(body: Body, random: Generator) -> Body:
    """A skew and a smile, and on every node a noise of up to 15%."""
    expiry = body["instrument"]["expiry"]
    times = np.sort(random.uniform(0, 1.2 * expiry, random.integers(1, 9)))
    deviations = np.sort(random.uniform(-4, 3, random.choice([3, 7, 20, 60])))
    shape = random.uniform(-0.3, 0.1) * deviations + random.uniform(-0.02, 0.06) * deviations**2
    noise = random.uniform(0, 0.15) * min(1, 10 / len(deviations)) * random.standard_normal((len(times), len(shape)))
    spots = SPOT * np.exp(deviations * draws.deviation(body["model"], expiry))
    table = {"times": times.tolist(), "spots": spots.tolist(), "leverage": np.exp(shape + noise).tolist()}
    return body | {"model": body["model"] | table | {"type": "stochastic_local_vol"}}


def _judged(body: Body) -> tuple[float, ...]:
    result, span = timed(lambda: engine.price(request(body)))
    truth = reference(body)
    error = max(abs(result.price - truth.price) - truth.error_estimate, 0.0)
    greeks = [
        abs(value - getattr(truth.greeks, name))
        <= getattr(result.greek_errors, name) + getattr(truth.greek_errors, name)
        for name, value in result.greeks
        if value is not None
    ]
    return result.converged, error <= result.error_estimate, error / TOLERANCE, float(np.mean(greeks)), span
