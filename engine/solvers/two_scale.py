"""Algorithms 3.1 to 3.4 of Chen, Liu, Reich, Winter and Zhou, for an operator that is local plus non-local.

The whole operator is inverted on a coarse grid alone. One fine grid gives Algorithm 3.1; a grid that is fine along
each axis in turn gives Algorithm 3.2; and no fine grid gives the one-scale method. A coarse equation in compressed
wavelets gives Algorithm 3.3. Operators include M^-1, so a load is a field, and an L2 projection restricts it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Field = NDArray[Any]


class CoarseEquation(Protocol):
    def solve(self, load: Field) -> Field:
        """Invert the whole operator, perhaps compressed and on a subspace."""


class FineEquation(Protocol):
    def apply(self, field: Field) -> Field:
        """The whole operator."""

    def solve_local(self, load: Field) -> Field:
        """Invert the operator without its non-local part."""

    def prolong(self, coarse: Field) -> Field:
        """Write a coarse field on this grid."""

    def project(self, field: Field) -> Field:
        """Onto the coarse grid, in L2."""


class Split(NamedTuple):
    """The function base + correction + the sum of the details. The details are fine, and the rest coarse."""

    base: Field
    details: list[Field]
    correction: Field


class TwoScale(NamedTuple):
    """A function is passed around as its views: its L2 projections on the coarse grid and then on each fine one."""

    coarse: CoarseEquation
    fine: Sequence[FineEquation]

    def solve(self, loads: Sequence[Field]) -> Split:
        """A coarse solve, local solves for its residual on the fine grids, and a coarse solve for theirs."""
        base = self.coarse.solve(loads[0])
        details, excess = [], np.zeros_like(base)
        for equation, load in zip(self.fine, loads[1:], strict=True):
            residual = load - equation.apply(equation.prolong(base))
            details.append(equation.solve_local(residual))
            # Every grid's residual has the same coarse part: zero, unless the coarse operator is compressed.
            excess += equation.project(residual / len(self.fine) - equation.apply(details[-1]))
        return Split(base, details, self.coarse.solve(excess) if details else excess)

    def views(self, split: Split) -> list[Field]:
        """A grid is coarse along the axes where the others are fine, so it sees only their details' coarse parts."""
        parts = [equation.project(detail) for equation, detail in zip(self.fine, split.details, strict=True)]
        coarse = sum(parts, split.base + split.correction)
        triples = zip(self.fine, split.details, parts, strict=True)
        return [coarse, *(detail + equation.prolong(coarse - part) for equation, detail, part in triples)]

    def combine(self, fields: Sequence[Field]) -> list[Field]:
        """The views of the coarse field plus what each fine field adds to it: the two-scale interpolant."""
        details = [field - equation.prolong(fields[0]) for equation, field in zip(self.fine, fields[1:], strict=True)]
        return self.views(Split(fields[0], details, np.zeros_like(fields[0])))

    def theta_step(self, views: Sequence[Field], theta: float) -> list[Field]:
        """A step k of u' + A u = 0, for equations whose operator is 1 + theta k A.

        The unknown is u at the time theta k into the step, so that the load holds no non-local term.
        """
        ends = self.views(self.solve(views))
        if theta < 1:
            for end, start in zip(ends, views, strict=True):
                end += (end - start) * (1 / theta - 1)
        return ends


def rannacher(steps: int) -> list[float]:
    """The theta of each step. Two of Crank and Nicolson's are replaced by four half steps of backward Euler."""
    return [1.0] * 4 + [0.5] * (steps - 2)


def rannacher_factors(decays: Field, steps: int) -> Field:
    """What all those steps do to eigenvectors of A, given k x the eigenvalues. Squaring takes many steps at once."""
    euler = 1 / (1 + decays / 2)
    step, factors = 2 * euler - 1, np.ones_like(euler)
    for bit in f"{steps - 2:b}":
        factors *= factors
        if bit == "1":
            factors *= step
    factors *= np.square(np.square(euler))
    return factors
