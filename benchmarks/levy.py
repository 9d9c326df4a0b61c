"""Jumps: does the error estimate of `pde` hold, how long does it take, and what does the Toeplitz form save?"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import engine
from benchmarks import levy_draws, levy_toeplitz
from benchmarks.honesty import Sweep
from benchmarks.measure import TOLERANCE, request, timed

FAMILIES = {
    "European": levy_draws.european,
    "Digital": levy_draws.digital,
    "American": levy_draws.american,
    "Barrier": levy_draws.barrier,
    "American barrier": levy_draws.american_barrier,
    "Bermudan": levy_draws.bermudan,
    "American, cash dividends": levy_draws.dividend_american,
}
_REFERENCE = {"solver": {"tolerance": TOLERANCE / 20, "work_budget": 100}}


def report(cases: int, seed: int) -> Iterator[str]:
    yield from honesty(levy_draws.LEVY_MODELS, cases, seed)
    yield ""
    yield from levy_toeplitz.table()


def honesty(kinds: tuple[str, ...], cases: int, seed: int) -> Iterator[str]:
    """Against the Fourier price where there is one, else a solve that aims at a twentieth of the tolerance."""
    yield "| Contract | Cases | Converged | Converged but wrong | Covered by the estimate | Median ms | Slowest ms |"
    yield "|---" * 7 + "|"
    for name, family in FAMILIES.items():
        random = np.random.default_rng(seed)
        bodies = [family(kind, random) for kind in kinds for _ in range(cases)]
        results, times = zip(*(timed(partial(engine.price, request(body))) for body in bodies), strict=True)
        truths = [engine.price(engine.PriceRequest.model_validate(body | _REFERENCE)).price for body in bodies]
        found = Sweep.of(results, truths, TOLERANCE)
        counts = f"{found.cases} | {found.converged} | {found.wrong} | {found.covered}"
        yield f"| {name} | {counts} | {1e3 * np.median(times):.0f} | {1e3 * max(times):.0f} |"
