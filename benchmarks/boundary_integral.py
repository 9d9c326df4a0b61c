"""`boundary_integral` beside QuantLib's QdFpAmericanEngine with its high-precision scheme, to 30 years and 45%."""

import math
import time
from collections.abc import Iterator

import numpy as np
import QuantLib as ql

import engine
from benchmarks.draws import log_uniform
from benchmarks.quantlib_side import fixed_point_american

DRAWS_A_CASE = 420


def draw(random: np.random.Generator) -> dict:
    days = round(log_uniform(random, 1, 30 * 365))
    sigma = log_uniform(random, 0.05, 1.0)
    rate, dividend_yield = random.uniform(0, 1, 2) ** 2 * 0.45 * (random.random(2) > [0.02, 0.25])
    strike = 100 * math.exp(random.uniform(-2, 2) * min(sigma * math.sqrt(days / 365), 0.5))
    right = str(random.choice(["call", "put"]))
    return {
        "market": {"spot": 100, "rate": rate, "dividend_yield": dividend_yield},
        "model": {"type": "black_scholes", "sigma": sigma},
        "instrument": {"type": "vanilla", "right": right, "strike": strike, "expiry": days / 365}
        | {"exercise": "american"},
    }


def report(cases: int, seed: int) -> Iterator[str]:
    random = np.random.default_rng(seed)
    rows, misses = [], []
    for _ in range(DRAWS_A_CASE * cases):
        body = draw(random)
        request = engine.PriceRequest.model_validate(body)
        option = fixed_point_american(body, ql.QdFpAmericanEngine.highPrecisionScheme())
        started = time.process_time()
        result = engine.price(request)
        between = time.process_time()
        gap = abs(result.price - option.NPV()) / request.tolerance
        rows.append((gap, result.converged, between - started, time.process_time() - between))
        if gap > 1 or not result.converged or result.solver.method != "boundary_integral":
            misses.append(f"- {result.price} for {option.NPV()}: `{request.model_dump_json(exclude_defaults=True)}`")
    gaps, converged, ours, theirs = np.array(rows).T
    yield "| Draws | Converged | Within the tolerance | Largest gap, in tolerances | QuantLib's time over ours |"
    yield "|---" * 5 + "|"
    yield (
        f"| {len(rows):,} | {converged.sum():,.0f} | {(gaps <= 1).sum():,} | {gaps.max():.2f} "
        f"| {theirs.sum() / ours.sum():.0f} |"
    )
    yield from misses
