"""Storage: Folstad's Tables 7.1 to 7.8 on his meshes, with prices from 0 to 12 and a horizon of 0.25."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from benchmarks.storage.draws import request, stratton_ridge
from engine import Context
from engine.arrays import Floats
from engine.schema.storage.periods import periods_of
from engine.storage.cg import COURANT
from engine.storage.interpolation import sample
from engine.storage.lease import Lease
from engine.storage.scheme import Design
from engine.storage.timeline import fastest
from engine.storage.valuation import METHODS

HORIZON = 0.25
RATIOS, INVENTORIES = np.linspace(0, 2, 121), np.linspace(0, 1, 81)

# Table: method, degree, elements in price, and the thesis's relative differences between successive meshes.
SUCCESSIVE = {
    "7.1": ("cg", 1, (20, 28, 40, 57, 80, 113), (2.3257, 0.0980, 0.0424, 0.0206, 0.0087)),
    "7.2": ("cg", 2, (20, 25, 32, 40, 50, 64), (0.2774, 0.0979, 0.0425, 0.0206, 0.0087)),
    "7.3": ("semi_lagrangian", 1, (12, 17, 24, 34, 48, 68), (0.1154, 0.0791, 0.0437, 0.0227, 0.0117)),
    "7.4": ("semi_lagrangian", 2, (12, 15, 19, 24, 30, 38), (0.1152, 0.0790, 0.0437, 0.0228, 0.0117)),
}
# Table: method, degree, and the thesis's relative differences from upwind with 4 to 64 cells each way.
FROM_UPWIND = {
    "7.5": ("semi_lagrangian", 1, (0.0385, 0.0105, 0.0044, 0.0019, 0.0011)),
    "7.6": ("semi_lagrangian", 2, (0.0276, 0.0292, 0.0129, 0.0062, 0.0031)),
    "7.7": ("cg", 1, (0.5089, 0.2546, 0.1001, 0.0404, 0.0208)),
    "7.8": ("cg", 2, (0.0976, 0.0387, 0.0203, 0.0127, 0.0102)),
}


def report(cases: int, seed: int) -> Iterator[str]:
    yield "| Table | Method | Degree | From | Coarsest | | | | Finest |"
    yield "|---" * 9 + "|"
    for table, (method, degree, counts, theirs) in SUCCESSIVE.items():
        if method == "cg":
            fields = [_field(method, degree, count, count) for count in counts]
        else:  # the cells in inventory and the time step both halve from 0.2
            fields = [_field(method, degree, n, 5 << k, math.ceil(HORIZON * (5 << k))) for k, n in enumerate(counts)]
        yield from _rows(table, method, degree, theirs, [_difference(*pair) for pair in pairwise(fields)])
    for table, (method, degree, theirs) in FROM_UPWIND.items():
        near = (RATIOS <= 1.6) | (method != "cg")  # as in the thesis, since cg treats the cut-off in another way
        pairs = ((_field("upwind", 1, n, n)[near], _field(method, degree, n, n)[near]) for n in (4, 8, 16, 32, 64))
        yield from _rows(table, method, degree, theirs, [_difference(*pair) for pair in pairs])
    limit = _field("semi_lagrangian", 2, 128, 512, 512)
    errors = (_difference(_field("upwind", 1, n, n), limit) for n in (4, 8, 16, 32, 64))
    yield f"| | `upwind` | | ours, against the limit | {' | '.join(f'{100 * share:.2g}' for share in errors)} |"


def _rows(table: str, method: str, degree: int, theirs: tuple[float, ...], ours: list[float]) -> Iterator[str]:
    yield f"| {table} | `{method}` | {degree} | thesis | {' | '.join(f'{100 * share:.3g}' for share in theirs)} |"
    yield f"| | | | ours | {' | '.join(f'{100 * share:.2g}' for share in ours)} |"


def _difference(one: Floats, other: Floats) -> float:
    return float(np.linalg.norm(one - other) / np.linalg.norm(other))


@cache
def _field(method: str, degree: int, elements: int, cells: int, steps: int | None = None) -> Floats:
    """Today's value on even meshes. Without `steps`, as many are taken as the CFL condition needs."""
    lease = Lease(request(stratton_ridge(horizon=HORIZON), method=method, degree=degree).canonical())
    lease.periods = periods_of(lease.facility)  # not cut at the months
    steps = steps or math.ceil(HORIZON * fastest(lease.periods[0]) * cells / (COURANT[degree] if method == "cg" else 1))
    meshes = np.linspace(0, 2, elements + 1), np.linspace(0, 1, cells + 1)
    scheme = METHODS[method](lease, Design(*meshes, np.array([steps]), np.array([1]), degree))
    return sample(scheme.prices.evaluate(scheme.solve(Context()), RATIOS), scheme.inventories.nodes(0), INVENTORIES)
