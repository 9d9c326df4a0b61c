"""Does the error estimate hold? `pde` against the Fourier price, or against a much finer solve."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import engine
from benchmarks import draws
from benchmarks.measure import TOLERANCE, reference, request
from engine.schema.basket import BasketResult

EUROPEANS = 300
HEADER = """\
| Contract | Cases | Converged | Converged but wrong | Covered by the estimate | Median overstatement |
|---|---|---|---|---|---|"""


class Sweep(NamedTuple):
    cases: int
    converged: int
    wrong: int  # marked as converged, yet outside the tolerance
    covered: int  # with an error no larger than the estimate
    overstatement: float  # the median of estimate over error

    @classmethod
    def of(
        cls,
        results: Sequence[engine.PriceResult | BasketResult],
        truths: Sequence[float],
        tolerances: Sequence[float] | float,
    ) -> "Sweep":
        errors = np.abs(np.subtract([result.price for result in results], truths))
        estimates = np.array([result.error_estimate for result in results])
        converged = np.array([result.converged for result in results])
        return cls(
            cases=len(results),
            converged=int(converged.sum()),
            wrong=int((converged & (errors > tolerances)).sum()),
            covered=int((errors <= estimates).sum()),
            overstatement=float(np.median(estimates / np.maximum(errors, 1e-300))),
        )

    def row(self, name: str) -> str:
        return (
            f"| {name} | {self.cases} | {self.converged} | {self.wrong} | {self.covered} | {self.overstatement:.1f} |"
        )


def sweep(family: draws.Family, cases: int, seed: int, method: str = "pde", tolerance: float = TOLERANCE) -> Sweep:
    random = np.random.default_rng(seed)
    bodies = [family(random) for _ in range(cases)]
    results = [engine.price(request(body, tolerance, method)) for body in bodies]
    return Sweep.of(results, [reference(body, tolerance).price for body in bodies], tolerance)


def report(cases: int, seed: int) -> Iterator[str]:
    yield HEADER
    for name, family, count in (
        ("European, wide ranges", draws.wide_european, EUROPEANS),
        ("American", draws.american, 2 * cases),
        ("Barrier", draws.barrier, 2 * cases),
        ("Bermudan", draws.bermudan, 2 * cases),
        ("American, cash dividends", draws.dividend_american, 2 * cases),
    ):
        yield sweep(family, count, seed).row(name)
