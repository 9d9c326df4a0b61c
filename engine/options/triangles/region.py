"""The rectangle on which a claim is solved, its first meshes, and the equation on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.grading import Focus, graded_vertices
from engine.fem.triangles.bisection import bisect
from engine.fem.triangles.equation import Equation
from engine.fem.triangles.mesh import TriangleMesh
from engine.models.heston import HestonDynamics
from engine.options.pde.heston.meshes import Meshes
from engine.options.pde.heston.problem import HestonProblem
from engine.options.pde.periods import Period

_ROOM = 3.0  # deviations in x, so that a cached mesh also serves other spots and parameters
_ROOM_ABOVE = 1.6
_HIGHEST = 1e6  # a variance that explodes past this leaves a call worth the spot, wherever it is cut
_TEMPLATE_LEVEL = 6
_FIRST_SIZE = 4.0
_CORNER_GRADING = 1.5
_AT_A_KINK, _AT_A_JUMP, _AT_A_BARRIER = 0.1, 0.002, 0.03  # the smallest triangles there, in peak widths


@dataclass(frozen=True)
class Region:
    """x is the frame's, and y is the variance over `unit`, in which the solution varies about as fast as in x.

    The ends in x have Dirichlet data. The flux vanishes by itself at v = 0, and is taken as zero at the top.
    """

    problem: HestonProblem
    unit: float
    top: float  # of the variance

    @classmethod
    def of(cls, problem: HestonProblem) -> "Region":
        model, expiry = problem.model, problem.claim.expiry
        assert isinstance(model, HestonDynamics)
        top = problem.variance_ceiling
        if problem.frame.tilt and model.rho > 0:  # a call has the spot itself at stake
            top = max(top, min(model.in_share_measure().variance_ceiling(expiry, problem.chance), _HIGHEST * top))
        memory = -math.expm1(-model.kappa * expiry) / model.kappa
        return cls(problem, math.hypot(model.sigma, model.deviation(expiry) / memory), top)

    def with_room(self) -> "Region":
        frame = self.problem.frame
        room = _ROOM * self.problem.model.deviation(frame.claim.expiry) + (frame.right - frame.left) / 8
        left, right = frame.left - room * (not frame.left_is_barrier), frame.right + room * (not frame.right_is_barrier)
        problem = replace(self.problem, frame=replace(frame, left=left, right=right))
        return Region(problem, self.unit, _ROOM_ABOVE * self.top)

    def first_mesh(self) -> TriangleMesh:
        """A few near-square cells, bisected down to the tuned path's coarsest grading. Thin ones would slow PSOR."""
        line = Meshes(self.problem).line(0)
        top = self.top / self.unit
        y0 = self.problem.model.v0 / self.unit
        left, right = line.vertices[[0, -1]]
        middles = line.vertices[:-1] + line.widths / 2
        side = max(min(right - left, top) / 2, line.widths.min())
        anchors = [left, *line.vertices[1:-1][line.vertices[1:-1] == 0], right]
        xs = graded_vertices(anchors, [Focus(min(max(0.0, left), right), 2 * side, 2.0)], 0)
        mesh = self._mesh(xs, graded_vertices([0.0, top], [Focus(0.0, 2 * side, 2.0)], 1))
        while True:
            x, y = mesh.corners.transpose(2, 0, 1)
            height = np.minimum(y, np.abs(y - y0)).min(axis=1)
            wanted = np.hypot(_FIRST_SIZE * np.interp(x, middles, line.widths).min(axis=1), height)
            for corner, size in self._corners():
                wanted = np.minimum(wanted, np.hypot(size, np.hypot(x - corner, y).min(axis=1)) * _CORNER_GRADING)
            if not len(large := np.flatnonzero(np.ptp(x, axis=1) > wanted)):
                return mesh
            mesh = bisect(mesh, large)

    def fixed_mesh(self, spot_cells: int, variance_cells: int) -> TriangleMesh:
        model, top = self.problem.model, self.top / self.unit
        scale = min(max(model.peak_width(self.problem.claim.expiry) / 2, 1e-7), top / 2)
        xs = Meshes(self.problem).line(_TEMPLATE_LEVEL).vertices
        ys = graded_vertices([0.0, top], [Focus(0.0, scale), Focus(model.v0 / self.unit, scale)], _TEMPLATE_LEVEL)
        return self._mesh(_resampled(xs, spot_cells), _resampled(ys, variance_cells))

    def equation(self, period: Period) -> Equation:
        """In the time to expiry."""
        frame, claim, end_values = self.problem.frame, self.problem.claim, self._end_values
        drift = 0.0 if frame.moving else period.rate - period.dividend_yield

        def at_ends(time_to_expiry: float, x: Floats, y: Floats) -> Floats:
            left, right = end_values(max(claim.expiry - time_to_expiry, 0.0))
            values: Floats = np.where(x < (frame.left + frame.right) / 2, left, right)
            return values

        assert isinstance(self.problem.model, HestonDynamics)
        inside = self.problem.model.divergence_form(frame.tilt, drift, period.rate, self.unit)
        return replace(inside, dirichlet=at_ends, is_dirichlet=self._is_at_an_end)

    @cached_property
    def _end_values(self) -> Callable[[float], Floats]:
        """The solves on a region share most of their times."""
        return lru_cache(maxsize=2048)(self.problem.frame.end_values)

    def _corners(self) -> list[tuple[float, float]]:
        """Places on v = 0 where the solution stays rough, and how small a triangle resolves it.

        Until then the error hardly falls with the mesh, and so would not show in a comparison of two.
        """
        frame, model, expiry = self.problem.frame, self.problem.model, self.problem.claim.expiry
        width = max(model.peak_width(expiry), 1e-7)
        least = (_AT_A_KINK if frame.claim.payoff.slope else _AT_A_JUMP) * width
        strike = 0.0, max(model._replace(v0=0.0).peak_width(expiry), least)
        return [strike, *((barrier, _AT_A_BARRIER * width) for barrier in frame.barriers)]

    def _is_at_an_end(self, x: Floats, y: Floats) -> Flags:
        at_an_end: Flags = (x == x.min()) | (x == x.max())
        return at_an_end

    def _mesh(self, xs: Floats, ys: Floats) -> TriangleMesh:
        return TriangleMesh.rectangle(xs, ys, rising=self.problem.model.rho > 0)


def _resampled(vertices: Floats, cells: int) -> Floats:
    """The same grading with this many cells, keeping any vertex at zero, where the strike is."""
    ranks, places = [0, len(vertices) - 1], [0, cells]
    for rank in (np.flatnonzero(vertices[1:-1] == 0) + 1).tolist():
        ranks.insert(1, rank)
        places.insert(1, min(max(round(cells * rank / (len(vertices) - 1)), 1), cells - 1))
    return np.interp(np.interp(np.arange(cells + 1), places, ranks), np.arange(len(vertices)), vertices)
