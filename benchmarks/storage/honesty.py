"""Storage: does the error estimate cover the error? Random leases, against a far finer semi-Lagrangian solve."""

from collections.abc import Iterator

import numpy as np

from benchmarks.draws import Body
from benchmarks.storage.draws import FAMILIES, request
from engine import Context, storage
from engine.storage.lease import Lease
from engine.storage.semi_lagrangian import SemiLagrangian

# The first-order methods are tried at five times the default tolerance, and on a third as many leases.
SLOW = (("upwind", "Cavern"), ("upwind", "Linear ratchet, continuous"), ("cg", "Cavern"), ("cg", "Ratchet, no limits"))


def report(cases: int, seed: int) -> Iterator[str]:
    yield "| Method | Lease | Converged | Covered | Median error over estimate | Largest |"
    yield "|---" * 6 + "|"
    for method, family in (*(("auto", family) for family in FAMILIES), *SLOW):
        random = np.random.default_rng(seed)
        count = cases if method == "auto" else max(cases // 3, 1)
        converged, shares = np.array([_trial(FAMILIES[family](random), method) for _ in range(count)]).T
        cells = [f"{converged.sum():.0f} of {count}", f"{(shares <= 1).sum()} of {count}"]
        cells += [f"{np.median(shares):.2f}", f"{shares.max():.2f}"]
        yield f"| `{method}` | {family} | {' | '.join(cells)} |"


def _trial(body: Body, method: str) -> tuple[bool, float]:
    tolerance = request(body).tolerance * (1 if method == "auto" else 5)
    result = storage.value(request(body, method=method, tolerance=tolerance, work_budget=200))
    return result.converged, abs(result.price - _reference(body)) / result.error_estimate


def _reference(body: Body) -> float:
    lease = Lease(request(body).canonical())
    levels = (4, 8, 1) if lease.daily else (4, 6, 6)
    if not lease.process.spread:
        levels = (0, 11, 0) if lease.daily else (0, 9, 8)
    scheme = SemiLagrangian(lease, SemiLagrangian.design(lease, levels))
    return lease.money * float(scheme.read(scheme.solve(Context()), np.array([lease.inventory]))[0])
