"""The figures of docs/methods/triangles.md that are not the papers'."""

import math
from collections.abc import Iterator
from functools import partial

import engine
from benchmarks import draws, honesty
from benchmarks.measure import seconds
from benchmarks.triangles import mesh_cache, scikit_side
from benchmarks.triangles.manufactured import EQUATION, unit_square
from engine.fem.triangles.assembly import volume_matrices

TOLERANCE = 1e-4 * draws.SPOT
CLARKE_PARROTT = {
    "market": {"spot": 10, "rate": 0.1},
    "model": {"type": "heston", "v0": 0.25, "kappa": 5, "theta": 0.16, "sigma": 0.9, "rho": 0.1},
    "instrument": {"type": "vanilla", "right": "put", "strike": 10, "expiry": 0.25, "exercise": "american"},
}


def report(cases: int, seed: int) -> Iterator[str]:
    for table in (_assembly(), _iterations(), mesh_cache.table(cases, seed), _honesty(cases, seed)):
        yield from table
        yield ""


def on_a_grid(body: draws.Body, variance_cells: int, spot_cells: int, **solver: object) -> engine.PriceResult:
    mesh = {"spot_cells": spot_cells, "variance_cells": variance_cells}
    return engine.price(engine.PriceRequest.model_validate(body | {"solver": {"mesh": mesh} | solver}))


def _assembly() -> Iterator[str]:
    """From bare vertices and triangles to the mass and the operator."""
    yield "| Degree | Unknowns | Assembly, ns an unknown | Times faster than scikit-fem |\n|---|---|---|---|"
    for degree in (1, 2):
        for unknowns in (25_000, 100_000, 400_000):
            space = partial(unit_square, "cg", degree, round(math.sqrt(unknowns) / degree))
            ours = seconds(lambda space=space: volume_matrices(space(), EQUATION))
            built = space()
            theirs = seconds(lambda built=built: scikit_side.volume_matrices(scikit_side.basis_of(built), EQUATION), 2)
            yield f"| {degree} | {built.size:,} | {1e9 * ours / built.size:.0f} | {theirs / ours:.1f} |"


def _iterations() -> Iterator[str]:
    """The American put of the paper's Table 7, with its 25 steps and linear elements."""
    yield "| Method | Mesh | Price | Outer iterations a step | Sweeps a step | Relaxation | Time over active set |"
    yield "|---" * 7 + "|"
    for method in ("cg", "dg"):
        for cells in (8, 16, 32):
            solve = partial(on_a_grid, CLARKE_PARROTT, cells, 4 * cells, method=method, degree=1, steps=25)
            psor, active_set = (solve(complementarity=name, tolerance=1e-3) for name in ("psor", "active_set"))
            effort = psor.solver.triangles.complementarity
            yield (
                f"| `{method}` | {cells}x{4 * cells} | {psor.price:.5f} | {effort.iterations_per_step:.1f} "
                f"| {effort.sweeps_per_step:.0f} | {effort.relaxation:.2f} "
                f"| {psor.solver.seconds / active_set.solver.seconds:.1f} |"
            )


def _honesty(cases: int, seed: int) -> Iterator[str]:
    yield honesty.HEADER
    for method in ("cg", "dg"):
        for name, family, count in (
            ("European, wide ranges", draws.wide_european, 4 * cases),
            ("digital, wide ranges", draws.wide_digital, 4 * cases),
            ("barrier", draws.barrier, 2 * cases),
            ("American", draws.american, cases // 2),
        ):
            yield honesty.sweep(family, count, seed, method, TOLERANCE).row(f"`{method}`, {name}")
