"""Adapted meshes, for later requests that are near enough to start from them."""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.context import MeshCache
from engine.options.query import Query
from engine.options.triangles import entry
from engine.options.triangles.head_start import HeadStart
from engine.options.triangles.region import Region

_SPOT_REACH = 3.0  # deviations
_SHAPE_REACH = 0.35  # in the log of each scale, and in rho
_FINER_REACH = math.log(4)  # in the tolerance: a mesh for a much tighter one would be slower than starting afresh


class CachedMeshes:
    """The cached meshes of one request's family of contracts."""

    def __init__(self, region: Region, query: Query, cache: MeshCache) -> None:
        self._region = region
        self._cache = cache
        self._shape = _shape(region, query)
        frame, payoff, settings = region.problem.frame, region.problem.claim.payoff, query.settings
        traits = payoff.side > 0, payoff.slope == 0, region.problem.constrained, bool(frame.barriers)
        self._family = f"{settings.method}{settings.degree}-{''.join(str(int(trait)) for trait in traits)}"
        self._taken: tuple[bytes, Floats] | None = None

    def take(self) -> tuple[Region, HeadStart] | None:
        """The nearest mesh that covers the region, and the region that it covers."""
        near, problem = [], self._region.problem
        for stored in self._cache.entries(self._family):
            label = entry.label_of(stored)
            if label is None or label.shape.shape != self._shape.shape:
                self._cache.drop(self._family, stored)
            elif (distance := self._distance(label)) <= 1:
                near.append((distance, stored, label))
        for _, stored, label in sorted(near, key=lambda candidate: candidate[0]):
            if (start := entry.unpacked(stored, label)) is None:
                self._cache.drop(self._family, stored)
            elif not problem.frame.left < 0 < problem.frame.right or _has_strike(start):
                self._taken = (stored, label.shape)
                frame = replace(problem.frame, left=label.left, right=label.right)
                return Region(replace(problem, frame=frame), label.unit, label.top * label.unit), start
        return None

    def discard_taken(self) -> None:
        if self._taken:
            self._cache.drop(self._family, self._taken[0])
        self._taken = None

    def put(self, start: HeadStart, unit: float) -> None:
        """A refinement replaces the mesh it came from and keeps its shape, so it cannot drift and grow for ever."""
        shape = self._taken[1] if self._taken else self._shape
        self.discard_taken()
        self._cache.add(self._family, entry.packed(start, unit, shape))

    def _distance(self, label: entry.Label) -> float:
        """In units of the reach. Infinite unless the mesh has the same barriers and cuts no nearer."""
        frame, (left, right, top, unit, shape) = self._region.problem.frame, label
        fits_left = left == frame.left if frame.left_is_barrier else left <= frame.left
        fits_right = right == frame.right if frame.right_is_barrier else right >= frame.right
        if not (fits_left and fits_right and top * unit >= self._region.top):
            return math.inf
        lowest, highest, tolerance, *scales = self._shape - shape
        spots = max(abs(lowest), abs(highest)) / self._region.problem.model.deviation(frame.claim.expiry)
        return float(max(spots / _SPOT_REACH, tolerance / _FINER_REACH, np.abs(scales).max() / _SHAPE_REACH))


def _has_strike(start: HeadStart) -> bool:
    """Whether the mesh has vertices on it."""
    return bool((start.mesh.vertices[:, 0] == 0).any())


def _shape(region: Region, query: Query) -> Floats:
    model, expiry = region.problem.model, region.problem.claim.expiry
    positions = region.problem.frame.positions(query.spots, 0.0)
    typical = model.mean_variance(expiry)
    scales = query.tolerances.min(), model.deviation(expiry), model.peak_width(expiry), region.unit, model.v0 + typical
    return np.array([positions.min(), positions.max(), *np.log(scales), model.rho])
