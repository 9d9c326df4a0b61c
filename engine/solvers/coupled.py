"""Time steps for M u' = (A + E) u, where A is a Kronecker system and E couples nodes that are far apart along x.

Only A is factorised. E must be bounded, as a finite rate of jumps is.
"""

from collections.abc import Callable, Iterator

import numpy as np

from engine.arrays import Flags, Floats
from engine.solvers import bdf, exponential
from engine.solvers.complementarity import Constraint
from engine.solvers.fixed_point import fixed_point
from engine.solvers.frontal import Factors, add_solution, allocate
from engine.solvers.kronecker import TERMS, Kronecker, add_product

# E times a field, given 0; or its derivative in the parameter of a tangent, given that tangent's number.
Coupling = Callable[[int, Floats], Floats]

_SOLVE_SHARE = 0.1  # of a step's tolerance, for each solve within it


class ExponentialStep:
    """Stands in for the step of `exponential.advance`, and iterates on E within each solve."""

    def __init__(self, coupling: Coupling, on_solve: Callable[[], None]) -> None:
        self._coupling, self._on_solve = coupling, on_solve

    def __call__(
        self,
        system: Kronecker,
        factors: Factors,
        pinned: Flags,
        length: float,
        importance: Floats,
        tolerance: float,
        basis: Floats,
        fields: Floats,
        rate: Floats,
    ) -> tuple[float, int]:
        arnoldi = exponential.begin(basis, fields)
        norm, unsolved, finished = float(arnoldi.progress[exponential.NORM]), 0.0, False
        while norm > 0 and not finished:
            newest = basis[int(arnoldi.progress[exponential.COUNT]) + 1]
            unsolved = max(unsolved, self._resolve(system, factors, pinned, newest, _SOLVE_SHARE * tolerance / norm))
            finished = exponential.absorb(arnoldi, importance, tolerance)
        tail, _ = exponential.finish(arnoldi, length, fields, rate)
        return tail + norm * unsolved, 0  # `on_solve` has counted the solves

    def _resolve(self, system: Kronecker, factors: Factors, pinned: Flags, fields: Floats, tolerance: float) -> float:
        """u becomes u + (shift M - A - E)^-1 (A + E) u, and the tangents likewise. Returns the error left in u."""
        scratch, errors = np.empty((TERMS * fields.shape[1], fields.shape[2])), []
        for index, field in enumerate(fields):
            known = self._coupling(index, fields[0]) if index else np.zeros_like(field)
            add_product(system.along, system.across[0], field, known, scratch)
            if index:
                add_product(system.along, system.across[index], fields[0], known, scratch)

            def step(guess: Floats, field: Floats = field, known: Floats = known) -> Floats:
                solved = field.copy()
                add_solution(factors, pinned, known + self._coupling(0, guess), solved)
                self._on_solve()
                return solved

            fields[index], error = fixed_point(step, field, tolerance)
            errors.append(error)
        return errors[0]


def run_bdf(
    system: Kronecker, coupling: Coupling, constraint: Constraint, march: bdf.March, watched: int
) -> Iterator[int]:
    """As `bdf.run`, a step at a time. E acts on the extrapolated fields, which keeps the second order.

    That is stable while a step times the norm of M^-1 E is below about one.
    """
    factors, lengths, source = allocate(system), np.diff(march.times), np.empty_like(march.fields)
    for step, length in enumerate(lengths):
        ahead = march.fields + (length / lengths[step - 1] if step else 0.0) * (march.fields - march.previous)
        for index, field in enumerate(ahead):
            source[index] = coupling(0, field) + coupling(index, ahead[0]) if index else coupling(0, field)
        source /= constraint.mass[:, None]
        yield bdf.take_steps(system, factors, constraint, march, source.ravel(), watched, step, step + 1)
        np.add(march.rate, source[0], out=march.rate, where=~march.pinned)
