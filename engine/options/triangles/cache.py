"""Adapted meshes as plain arrays, for later requests that are near enough to start from them."""

import io
import math
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats
from engine.context import MeshCache
from engine.fem.triangles.mesh import TriangleMesh
from engine.options.query import Query
from engine.options.triangles.region import Region

_SPOT_REACH = 3.0  # deviations
_SHAPE_REACH = 0.35  # in the log of each scale, and in rho
_FINER_REACH = math.log(4)  # in the tolerance: a mesh for a much tighter one would be slower than starting afresh


@dataclass(frozen=True)
class Entry:
    """`shape` describes the request that the mesh was first adapted for."""

    mesh: TriangleMesh
    unit: float
    steps: int
    shape: Floats

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        arrays = self.mesh.vertices, self.mesh.triangles.astype(np.int32), self.unit, self.steps, self.shape
        np.savez_compressed(buffer, *arrays)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Entry | None":
        """None if it is damaged. The archive has checksums, and nothing in it is unpickled."""
        try:
            with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
                vertices, triangles, unit, steps, shape = (archive[f"arr_{index}"] for index in range(5))
            # Indexing checks the bounds, which the kernels do not.
            if vertices[triangles].shape[1:] != (3, 2) or triangles.min() < 0 or not (unit > 0 and steps > 0):
                return None
            mesh = TriangleMesh(np.ascontiguousarray(vertices, float), np.ascontiguousarray(triangles, np.int64))
            return cls(mesh, float(unit), int(steps), shape.astype(float)) if _tiles_its_box(mesh) else None
        except Exception:  # zipfile, zlib and NumPy each raise their own
            return None


class Shelf:
    """The cached meshes of one request's family of contracts."""

    def __init__(self, region: Region, query: Query, cache: MeshCache) -> None:
        self._region, self._cache, self._shape = region, cache, _shape(region, query)
        frame, payoff, settings = region.problem.frame, region.problem.claim.payoff, query.settings
        traits = payoff.side > 0, payoff.slope == 0, region.problem.constrained, bool(frame.barriers)
        self._family = f"{settings.method}{settings.degree}-{''.join(str(int(trait)) for trait in traits)}"
        self._taken: tuple[bytes, Entry] | None = None

    def take(self) -> tuple[Region, Entry] | None:
        """The nearest mesh that covers the region, and the region that it covers."""
        near = []
        for stored in self._cache.entries(self._family):
            entry = Entry.from_bytes(stored)
            if entry is None or entry.shape.shape != self._shape.shape:
                self._cache.drop(self._family, stored)
            elif (distance := self._distance(entry)) <= 1:
                near.append((distance, stored, entry))
        if not near:
            return None
        _, stored, entry = min(near, key=lambda candidate: candidate[0])
        self._taken, problem = (stored, entry), self._region.problem
        (left, _), (right, top) = entry.mesh.vertices.min(axis=0), entry.mesh.vertices.max(axis=0)
        problem = replace(problem, frame=replace(problem.frame, left=float(left), right=float(right)))
        return Region(problem, entry.unit, float(top) * entry.unit), entry

    def discard_taken(self) -> None:
        if self._taken:
            self._cache.drop(self._family, self._taken[0])
        self._taken = None

    def put(self, mesh: TriangleMesh, unit: float, steps: int) -> None:
        """A refinement replaces the mesh it came from and keeps its shape, so it cannot drift and grow for ever."""
        shape = self._taken[1].shape if self._taken else self._shape
        self.discard_taken()
        self._cache.add(self._family, Entry(mesh, unit, steps, shape).to_bytes())

    def _distance(self, entry: Entry) -> float:
        """In units of the reach. Infinite unless the mesh has the same barriers and cuts no nearer."""
        frame, (left, bottom), (right, top) = self._region.problem.frame, *_box(entry.mesh)
        fits_left = left == frame.left if frame.left_is_barrier else left <= frame.left
        fits_right = right == frame.right if frame.right_is_barrier else right >= frame.right
        has_strike = not frame.left < 0 < frame.right or (entry.mesh.vertices[:, 0] == 0).any()
        if not (fits_left and fits_right and has_strike and bottom == 0 and top * entry.unit >= self._region.top):
            return math.inf
        lowest, highest, tolerance, *scales = self._shape - entry.shape
        spots = max(abs(lowest), abs(highest)) / self._region.problem.model.deviation(frame.claim.expiry)
        return float(max(spots / _SPOT_REACH, tolerance / _FINER_REACH, np.abs(scales).max() / _SHAPE_REACH))


def _shape(region: Region, query: Query) -> Floats:
    model, expiry = region.problem.model, region.problem.claim.expiry
    positions, typical = region.problem.frame.positions(query.spots, 0.0), model.mean_variance(expiry)
    scales = query.tolerances.min(), model.deviation(expiry), model.peak_width(expiry), region.unit, model.v0 + typical
    return np.array([positions.min(), positions.max(), *np.log(scales), model.rho])


def _box(mesh: TriangleMesh) -> Floats:
    return np.array([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)])


def _tiles_its_box(mesh: TriangleMesh) -> bool:
    box = _box(mesh)
    on_the_box = (mesh.midpoints(mesh.boundary)[:, None] == box).any(axis=(1, 2))
    return bool(
        mesh.areas.min() > 0 and on_the_box.all() and math.isclose(mesh.areas.sum(), np.ptp(box, axis=0).prod())
    )
