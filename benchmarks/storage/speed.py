"""Storage: `auto` beside `upwind` on the thesis's cavern, and the memory of a solve as its time steps grow."""

from collections.abc import Iterator
from functools import partial

from benchmarks.measure import peak_megabytes, seconds
from benchmarks.storage.draws import request, stratton_ridge
from engine import Context, storage
from engine.storage.lease import Lease
from engine.storage.plan import plan_of
from engine.storage.scheme import Design
from engine.storage.semi_lagrangian import SemiLagrangian

STATES = ((4, 0), (6, 1000), (9, 2000))  # spot and inventory
UPWIND_BUDGET = 1500


def report(cases: int, seed: int) -> Iterator[str]:
    storage.warm_up()
    yield "| Spot | Inventory | Tolerance | `auto`, s | Its estimate | `upwind`, s | Its estimate | Ratio |"
    yield "|---" * 8 + "|"
    for spot, inventory in STATES:
        body, tolerance = stratton_ridge(spot, inventory), 400 * spot
        tuned = partial(storage.value, request(body, tolerance=tolerance))
        fast = tuned()
        slow = storage.value(request(body, tolerance=tolerance, method="upwind", work_budget=UPWIND_BUDGET))
        if not fast.converged or abs(fast.price - slow.price) > fast.error_estimate + slow.error_estimate:
            raise RuntimeError(f"auto missed its tolerance or disagrees with upwind: {body}")
        ours, more = seconds(tuned), "" if slow.converged else "over "
        yield (
            f"| {spot} | {inventory:,} | {tolerance:,} | {ours:.2f} | {fast.error_estimate:,.0f} "
            f"| {more}{slow.solver.seconds:.1f} | {slow.error_estimate:,.0f} | {more}{slow.solver.seconds / ours:.0f} |"
        )
    yield "\n| Time steps | Peak of a solve and its plan, MB | If every step's field were kept, MB |"
    yield "|---" * 3 + "|"
    lease = Lease(request(stratton_ridge()).canonical())
    for level in (5, 7, 9):
        design = SemiLagrangian.design(lease, (3, 5, level))
        peak = peak_megabytes(partial(_plan, lease, design))
        kept = 8 * SemiLagrangian.unknowns(design) * design.time_steps
        yield f"| {design.time_steps:,} | {peak:.1f} | {kept / 1e6:.0f} |"


def _plan(lease: Lease, design: Design) -> None:
    plan_of(SemiLagrangian(lease, design), [], Context())
