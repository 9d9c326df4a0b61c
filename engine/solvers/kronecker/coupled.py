"""Time steps for M u' = (A + E) u, where A is a Kronecker system and E couples nodes that are far apart along x.

Only A is factorised. E must be bounded, as a finite rate of jumps is.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.solvers.fixed_point import fixed_point
from engine.solvers.kronecker import bdf
from engine.solvers.kronecker.complementarity import Constraint
from engine.solvers.kronecker.exponential import COUNT, NORM, Arnoldi, absorb
from engine.solvers.kronecker.frontal import Factors, allocate
from engine.solvers.kronecker.substitution import add_solution
from engine.solvers.kronecker.system import Kronecker, add_product, scratch_for

# E times a field, given 0; or its derivative in the parameter of a tangent, given that tangent's number.
Coupling = Callable[[int, Floats], Floats]

_SOLVE_SHARE = 0.1  # of a step's tolerance, for each solve within it


class Krylov(NamedTuple):
    """Grows the space of an exponential step, iterating on E within each solve."""

    system: Kronecker
    coupling: Coupling
    pinned: Flags
    importance: Floats
    on_solve: Callable[[], None]

    def grow(self, factors: Factors, arnoldi: Arnoldi, tolerance: float) -> float:
        norm, unsolved, finished = float(arnoldi.progress[NORM]), 0.0, False
        while norm > 0 and not finished:
            newest = arnoldi.basis[int(arnoldi.progress[COUNT]) + 1].reshape(-1, *self.pinned.shape)
            unsolved = max(unsolved, self.resolve(factors, newest, _SOLVE_SHARE * tolerance / norm))
            finished = absorb(arnoldi, self.importance, tolerance)
        return norm * unsolved

    def resolve(self, factors: Factors, fields: Floats, tolerance: float) -> float:
        """u becomes u + (shift M - A - E)^-1 (A + E) u, and the tangents likewise. Returns the error left in u."""
        system, coupling, pinned, _, on_solve = self
        scratch, errors = scratch_for(fields[0]), []
        for index, field in enumerate(fields):
            known = coupling(index, fields[0]) if index else np.zeros_like(field)
            add_product(system, 0, field, known, scratch, 0, len(system.mass))
            if index:
                add_product(system, index, fields[0], known, scratch, 0, len(system.mass))

            def step(guess: Floats, field: Floats = field, known: Floats = known) -> Floats:
                solved = field.copy()
                add_solution(factors, pinned, known + coupling(0, guess), solved)
                on_solve()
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
