"""A short step of M u' = A u in a few solves, for data that is cut anew before each of many such steps.

The step is a polynomial in Z = (I - pole x length x M^-1 A)^-1 that approximates the exponential. Arnoldi's method
would take several times the solves, as it resolves each fresh jump far better than the end result needs.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.jit import kernel
from engine.solvers.kronecker.exponential import apply_resolvent
from engine.solvers.kronecker.frontal import Factors, allocate, factorise
from engine.solvers.kronecker.system import Kronecker
from engine.solvers.simd.vectors import add_multiple, fill

Resolve = Callable[[Factors, Floats], None]  # applies Z in place, by other means than `apply_resolvent`

_SAME_LENGTH = 1e-7  # lengths that differ by the rounding of their dates share a factorisation
KEPT_FACTORISATIONS = 2  # a weekday's and a weekend's


class Approximant(NamedTuple):
    """exp(z) as the sum of weights[k] / (1 - pole z)^(k + 1)."""

    pole: float
    weights: Floats

    @classmethod
    def fitted(cls, stages: int, order: int, pole: float) -> "Approximant":
        """Exact to `order` at z = 0, and nearest in least squares on the negative axis, where z = -f^2 / 2.

        Cutting a diffusion before every step acts like a wall that is set back by a multiple of the integral of
        log((1 - R(z)) / -z) / f^2 (Siegmund's correction). The weights leave that unchanged, to first order.
        """
        frequencies, powers = np.linspace(0.05, 30, 3000), np.arange(1, stages + 1)
        exponents = -(frequencies**2) / 2
        basis, exact = (1 - pole * exponents[:, None]) ** -powers.astype(float), np.exp(exponents)
        importance = 1 / (frequencies * (1 - exact))
        series = [[math.comb(power + term - 1, term) * pole**term for power in powers] for term in range(order + 1)]
        conditions = np.vstack([series, importance / frequencies @ basis])
        targets = [*(1 / math.factorial(term) for term in range(order + 1)), importance / frequencies @ exact]
        fitted = basis.T * importance**2
        system = np.block([[fitted @ basis, conditions.T], [conditions, np.zeros((order + 2, order + 2))]])
        return cls(pole, np.linalg.solve(system, np.append(fitted @ exact, targets))[:stages])


# At these poles they are A-stable, and their errors are near their least.
QUICK, ACCURATE = Approximant.fitted(5, 2, 0.2), Approximant.fitted(8, 4, 0.16)


class RationalSteps:
    """Integrates a system, holding pinned nodes still. Level 0 is QUICK, 1 is ACCURATE, and the rest halve the step."""

    def __init__(self, system: Kronecker, pinned: Flags, level: int) -> None:
        self.system, self.pinned = system, pinned
        self._approximant = ACCURATE if level else QUICK
        self.steps = 1 << max(level - 1, 0)
        self.stages = self.steps * len(self._approximant.weights)
        self._factors: list[Factors] = []

    def advance(self, fields: Floats, length: float, resolve: Resolve | None = None) -> tuple[Floats, bool]:
        """Overwrite the fields. Returns u', and whether that took a factorisation."""
        pole, weights = self._approximant
        factors, is_new = self._factorised(self.steps / (pole * length))
        stage, rate = np.empty_like(fields), np.empty(self.pinned.shape)
        for _ in range(self.steps):
            if resolve is None:
                _step(self.system, factors, self.pinned, weights, fields, stage, rate)
                continue
            stage[...] = 0.0
            for weight in weights[::-1]:
                stage += weight * fields
                history = stage[0].copy()
                resolve(factors, stage)
            fields[...], rate = stage, factors.shift[0] * (stage[0] - history)
        return rate, is_new

    def _factorised(self, shift: float) -> tuple[Factors, bool]:
        for factors in self._factors:
            if abs(factors.shift[0] - shift) <= _SAME_LENGTH * shift:
                return factors, False
        factors = self._factors.pop(0) if len(self._factors) == KEPT_FACTORISATIONS else allocate(self.system)
        factorise(self.system, shift, self.pinned, factors, len(self.pinned))
        self._factors.append(factors)
        return factors, True


@kernel
def _step(
    system: Kronecker, factors: Factors, pinned: Flags, weights: Floats, fields: Floats, stage: Floats, rate: Floats
) -> None:
    """By Horner's rule. The last stage is an implicit step, whose difference quotient is u'."""
    start, own, slope = fields.reshape(fields.size), stage.reshape(fields.size), rate.reshape(rate.size)
    fill(own, 0.0)
    fill(slope, 0.0)
    for index in range(len(weights) - 1, -1, -1):
        add_multiple(own, weights[index], start)
        if index == 0:
            add_multiple(slope, -factors.shift[0], own[: len(slope)])
        apply_resolvent(system, factors, pinned, stage)
    add_multiple(slope, factors.shift[0], own[: len(slope)])
    fill(start, 0.0)
    add_multiple(start, 1.0, own)
