"""The banded kernels' share of the rate at which this machine multiplies matrices."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measure import seconds
from engine.fem.line import Line
from engine.solvers.kronecker import frontal
from engine.solvers.kronecker.substitution import add_solution
from engine.solvers.kronecker.system import add_product, combine, scratch_for
from engine.solvers.simd.vectors import aligned_zeros

ELEMENTS, DEGREE = 40, 3


def report(cases: int, seed: int) -> Iterator[str]:
    random = np.random.default_rng(seed)
    squares = [random.random((side, side)) for side in (96, 192, 384, 768)]
    peak = max(2 * len(square) ** 3 / seconds(partial(np.matmul, square, square), 20) for square in squares)
    yield f"NumPy multiplies matrices at up to {peak / 1e9:.0f} Gflop/s. Padding and assembly count as time alone.\n"
    yield "| Nodes in v | Factorisation | Substitution | Product |"
    yield "|---|---|---|---|"
    along = Line(np.linspace(0, 1, ELEMENTS + 1), DEGREE).weak_derivatives(lumped=True)
    for count in (8, 16, 24, 48):
        first, slope = 0.1 * random.normal(size=(2, count, count))
        others = np.multiply.outer([[[0.1, 0.1], [0.0, 0.05]]], np.ones(count))
        system = combine(along, first[None].copy(), slope, others)
        field, total = aligned_zeros(2 * (ELEMENTS * DEGREE + 1) * count).reshape(2, -1, count)
        factors = frontal.allocate(system)
        pinned = field > 0
        scratch = scratch_for(field)
        field[:] = random.random(field.shape)
        lines = DEGREE + 1
        work = (
            (2 / 3 * (lines**3 - 1) * count**3, partial(frontal.factorise, system, 9.0, pinned, factors, 0)),
            (2 * (lines**2 - 1) * count**2, partial(add_solution, factors, pinned, field, total)),
            (
                2 * count * (2 * DEGREE * count + 3 * lines**2),
                partial(add_product, system, 0, field, total, scratch, 0, ELEMENTS),
            ),
        )
        shares = (f"{ELEMENTS * flops / seconds(kernel, 50) / peak:.0%}" for flops, kernel in work)
        yield f"| {count} | {' | '.join(shares)} |"
