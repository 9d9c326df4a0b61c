"""A head start as plain arrays in one archive, which has checksums. Nothing in it is unpickled."""

import io
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.fem.triangles.mesh import TriangleMesh
from engine.options.triangles.exercise import ExerciseHistory
from engine.options.triangles.head_start import HeadStart
from engine.schema.solver import MAX_STEPS

_MOST_BYTES = 256 * 1024  # that the service keeps
_DAMAGE = Exception  # zipfile, zlib and NumPy each raise their own


class Label(NamedTuple):
    """Enough to choose among entries without unpacking their meshes."""

    left: float
    right: float
    top: float  # in the mesh's units
    unit: float  # of the variance
    shape: Floats  # of the request that the mesh was first adapted for


def packed(start: HeadStart, unit: float, shape: Floats) -> bytes:
    mesh, buffer = start.mesh, io.BytesIO()
    (left, _), (right, top) = _box(mesh)
    arrays = {
        "label": np.array([left, right, top, unit, *shape]),
        "vertices": mesh.vertices,
        "triangles": mesh.triangles.astype(np.int32),
        "steps_and_errors": np.array([start.steps, *start.errors]),
    }
    for name, history in (("finer", start.on_finer_mesh), ("coarser", start.on_mesh)):
        if len(history.times):
            arrays |= {f"{name}_times": history.times, f"{name}_pins": history.pins}
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    if buffer.tell() > _MOST_BYTES and len(start.on_mesh.times):
        return packed(replace(start, on_finer_mesh=ExerciseHistory.none(), on_mesh=ExerciseHistory.none()), unit, shape)
    return buffer.getvalue()


def label_of(stored: bytes) -> Label | None:
    """None if the entry is damaged."""
    try:
        with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
            numbers = archive["label"].astype(float)
        left, right, top, unit = numbers[:4].tolist()
        return Label(left, right, top, unit, numbers[4:]) if np.isfinite(numbers).all() and unit > 0 else None
    except _DAMAGE:
        return None


def unpacked(stored: bytes, label: Label) -> HeadStart | None:
    """None if the entry is damaged."""
    try:
        with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
            vertices, triangles, numbers = (archive[name] for name in ("vertices", "triangles", "steps_and_errors"))
            histories = [
                ExerciseHistory(archive[f"{name}_times"].astype(float), archive[f"{name}_pins"])
                for name in ("finer", "coarser")
                if "finer_times" in archive
            ]
        # Indexing checks the bounds, which the kernels do not.
        if vertices[triangles].shape[1:] != (3, 2) or triangles.min() < 0 or not all(map(_is_sound, histories)):
            return None
        mesh = TriangleMesh(np.ascontiguousarray(vertices, float), np.ascontiguousarray(triangles, np.int64))
        steps, errors = int(numbers[0]), numbers[1:].astype(float).reshape(2)
        if not (0 < steps <= MAX_STEPS and ((errors >= 0) & (errors < np.inf)).all() and _tiles(mesh, label)):
            return None
        return HeadStart(mesh, steps, errors, *histories)
    except _DAMAGE:
        return None


def _is_sound(history: ExerciseHistory) -> bool:
    times, pins = history.times, history.pins
    return pins.dtype == np.uint8 and pins.ndim == 2 and times.shape == pins.shape[:1] and bool((times >= 0).all())


def _box(mesh: TriangleMesh) -> Floats:
    return np.array([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)])


def _tiles(mesh: TriangleMesh, label: Label) -> bool:
    box = np.array([[label.left, 0.0], [label.right, label.top]])
    on_the_box = (mesh.midpoints(mesh.boundary)[:, None] == box).any(axis=(1, 2))
    covers_it = np.array_equal(_box(mesh), box) and math.isclose(mesh.areas.sum(), np.ptp(box, axis=0).prod())
    return bool(mesh.areas.min() > 0 and on_the_box.all() and covers_it)
