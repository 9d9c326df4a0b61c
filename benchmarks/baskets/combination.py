"""Three assets: a full grid beside the smallest combination with no larger an error, one solve each."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from benchmarks.baskets import draws
from benchmarks.draws import Body
from benchmarks.measure import peak_megabytes, seconds
from engine.arrays import Floats
from engine.baskets.generator import Generator
from engine.baskets.march import solve
from engine.baskets.plan import Plan
from engine.baskets.problem import Problem
from engine.schema.basket import BasketRequest

PROBES = [np.array([0.0, -0.03, 0.03])] * 3  # the error is the largest over these moves of each log-spot
FULL_CELLS = {96: 15, 192: 18, 320: 24}  # of linear elements, and of the cubics that are shown beside them

_MARGINS = [
    {"type": "merton", "sigma": 0.25, "intensity": 0.5, "jump_mean": -0.05, "jump_std": 0.1},
    {"type": "kou", "sigma": 0.3, "intensity": 1, "p_up": 0.4, "eta_up": 25, "eta_down": 15},
    {"type": "merton", "sigma": 0.2, "intensity": 0.3, "jump_mean": -0.1, "jump_std": 0.1},
]
BASKET: Body = {
    "market": {"spots": [100, 95, 105], "rate": 0.05},
    "model": {"assets": _MARGINS, "correlation": [[1, 0.4, 0.3], [0.4, 1, 0.5], [0.3, 0.5, 1]]},
    "instrument": {"payoff": "arithmetic", "right": "put", "strike": 100, "expiry": 1},
}


def values(degree: int, plan: Plan) -> Floats:
    problem = Problem(
        BasketRequest.model_validate(BASKET | {"solver": {"tolerance": 1e-3, "degree": degree}}).canonical()
    )
    return solve(problem, Generator(problem, plan.fineness), plan, PROBES, lambda: None)[:-1, :-1, :-1]


def full_grid(cells: int) -> Plan:
    return Plan("pde", (cells,) * 3, (1,) * 3, 4098, 1.0)


def smallest_combination(cells: int, error_of: Callable[[Plan], float], allowed: float) -> Plan:
    """Among those whose fine cells are about as many as the full grid's, or up to twice as many."""
    plans = [
        Plan("combination", (coarse,) * 3, (max(round(finer * cells / coarse), 2),) * 3, 24, 1.0)
        for coarse, finer in product((12, 16, 20, 24, 30, 36, 48), (1, 1.25, 1.5, 2))
    ]
    return next(plan for plan in sorted(plans, key=lambda plan: plan.unknowns) if error_of(plan) <= allowed)


def report(cases: int, seed: int) -> Iterator[str]:
    yield "| Degree | Method | Cells | Error | Unknowns | Seconds | Peak, MB | Fewer unknowns | Faster |"
    yield "|---" * 9 + "|"
    truth = values(3, full_grid(96))

    def error_of(plan: Plan, degree: int = 1) -> float:
        return float(np.abs(values(degree, plan) - truth).max())

    for cells, cubic_cells in FULL_CELLS.items():
        full = full_grid(cells)
        runs = (1, full), (1, smallest_combination(cells, error_of, error_of(full))), (3, full_grid(cubic_cells))
        spans = [seconds(partial(values, *run), 2) for run in runs]
        for (degree, plan), span in zip(runs, spans, strict=True):
            error = error_of(plan, degree)
            peak = peak_megabytes(partial(values, degree, plan))
            shape = " and ".join(map(str, sorted({plan.cells[0], plan.sizes[0]})))
            yield (
                f"| {degree} | `{plan.method}` | {shape} | {error:.1e} | {plan.unknowns:,} | {span:.3f} | {peak:.0f} "
                f"| {full.unknowns / plan.unknowns:,.1f} | {spans[0] / span:,.1f} |"
            )
    yield "\nThe same basket as a request, with refinement and the estimate.\n"
    yield "| Degree | Method | Tolerance | Error | Estimate | Unknowns | Seconds |\n" + "|---" * 7 + "|"
    price = draws.priced(BASKET, tolerance=1e-6).price
    for degree, method in product((1, 3), ("pde", "combination", "auto")):
        result = draws.priced(BASKET, degree=degree, method=method, tolerance=2e-4, memory_budget=2000)
        name = f"`{method}`" + f": `{result.solver.method}`" * (method == "auto")
        yield (
            f"| {degree} | {name} | 2e-4 | {abs(result.price - price):.1e} | {result.error_estimate:.1e} "
            f"| {result.solver.unknowns:,} | {result.solver.seconds:.2f} |"
        )
