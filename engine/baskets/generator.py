"""The Galerkin symbols of the generator, axis by axis and then on a whole grid."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from engine.arrays import Complexes, Floats
from engine.baskets.joint_jumps import JointJumps
from engine.baskets.payoffs import Pause
from engine.baskets.problem import Problem
from engine.fem.separable import add_products
from engine.fem.torus.circle import Circle

_RAREST_SHARE = 0.1  # of the chance of leaving the box by one face, for the joint jumps that are left out


class Axis(NamedTuple):
    """One asset's operators on one circle."""

    circle: Circle
    slope: Floats
    curvature: Floats
    jumps: Complexes
    joint: Complexes  # as from JointJumps.symbols; empty with no copula

    def coarsened(self) -> "Axis":
        """Projected, not built afresh, so that the two scales hold the very same operator."""
        coarse, coarsen = self.circle.coarse, self.circle.coarsen
        return Axis(coarse, coarse.derivative(1), coarse.derivative(2), coarsen(self.jumps), coarsen(self.joint))


class Generator:
    """Keeps the latest axes, since the solves of one estimate share most of them."""

    def __init__(self, problem: Problem, fineness: float) -> None:
        self._problem, self._joint = problem, None
        self._axes: dict[tuple[int, int, int], Axis] = {}
        if problem.copula:
            rarest = _RAREST_SHARE * problem.domain.chance / problem.expiry
            self._joint = JointJumps(problem.copula, problem.assets, rarest, fineness)

    @property
    def layers(self) -> int:
        return len(self._joint.rates) if self._joint else 0

    def axis(self, index: int, cells: int, ratio: int) -> Axis:
        if (axis := self._axes.pop((index, cells, ratio), None)) is None:
            problem = self._problem
            start, end = problem.domain.ends[index].tolist()
            circle = Circle(start, end - start, problem.solver.degree, index == len(problem.assets) - 1, cells, ratio)
            joint = self._joint.symbols(index, circle) if self._joint else np.empty((0, len(circle.modes)), complex)
            jumps = circle.galerkin(problem.assets[index].jump_symbol)
            axis = Axis(circle, circle.derivative(1), circle.derivative(2), jumps, joint)
        self._axes[index, cells, ratio] = axis
        if len(self._axes) > 2 * len(self._problem.assets):
            del self._axes[next(iter(self._axes))]
        return axis

    def symbol(self, axes: Sequence[Axis], pause: Pause) -> Complexes:
        """Of minus the generator."""
        total = self._with_diffusion(axes, [axis.jumps for axis in axes])
        if self._joint:
            self._add_joint(total, self._joint, axes, pause)
        return total

    def local_symbol(self, axes: Sequence[Axis]) -> Complexes:
        """Of minus the part that the fine grids invert: the diffusion, and a local likeness of the jumps.

        Two scales damp the short waves by this part alone, and markets have too little diffusion of their own.
        """
        borrowed = []
        for asset, (circle, slope, curvature, *_) in zip(self._problem.assets, axes, strict=True):
            diffusion, speed = asset.local_likeness(circle.coarse.spacing, circle.degree)
            borrowed.append((circle.ratio > 1) * (diffusion * curvature + 1j * speed * slope))
        return self._with_diffusion(axes, borrowed)

    def _with_diffusion(self, axes: Sequence[Axis], along: list[Complexes]) -> Complexes:
        """Minus the sum of the diffusion and a term along each axis. It grows an axis at a time, to stay small."""
        covariance = self._problem.covariance
        total = np.zeros((), np.complex128)
        for index, axis in enumerate(axes):
            mixed = np.zeros(())
            for other in range(index):
                mixed = np.add.outer(mixed, covariance[other, index] * axes[other].slope)
            total = np.subtract.outer(total, along[index] + covariance[index, index] / 2 * axis.curvature)
            total += np.multiply.outer(mixed, axis.slope)
        return total

    @staticmethod
    def _add_joint(total: Complexes, joint: JointJumps, axes: Sequence[Axis], pause: Pause) -> None:
        """Each orthant of n assets takes 2^(1 - n) of a layer. Those of all the assets lean with their sign."""
        count = len(axes)
        for pair in combinations(range(count), 2) if count > 2 else ():
            first, second = (axes[index].joint[0] for index in pair)
            total -= np.expand_dims((first.T * joint.rates / 2) @ second, 3 - sum(pair))
        weights = -np.outer([1, joint.copula.sign_bias], joint.rates).reshape(-1, 1) / 2 ** (count - 1)
        first, *rest = (axis.joint.reshape(len(weights), axis.joint.shape[-1]) for axis in axes)
        add_products(total, [weights * first, *rest], pause)
