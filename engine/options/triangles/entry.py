"""A head start as plain arrays: a label, then an archive. Both have checksums, and nothing is unpickled."""

import io
import math
import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.fem.triangles.mesh import TriangleMesh
from engine.options.triangles.exercise import ExerciseHistory
from engine.options.triangles.head_start import HeadStart
from engine.schema.solver import MAX_STEPS

_MOST_BYTES = 256 * 1024  # of an entry; the service's cache keeps none that is larger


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
    arrays: dict[str, ArrayLike] = {
        "vertices": mesh.vertices,
        "triangles": mesh.triangles.astype(np.int32),
        "steps_and_errors": np.array([start.steps, *start.errors]),
    }
    for name, history in (("finer", start.on_finer_mesh), ("coarser", start.on_mesh)):
        if len(history.times):
            arrays |= {f"{name}_times": history.times, f"{name}_pins": history.pins}
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    label = np.array([left, right, top, unit, *shape], "<f8").tobytes()
    stored = bytes([len(label)]) + label + _checksum(label) + buffer.getvalue()
    if len(stored) > _MOST_BYTES and len(start.on_mesh.times):
        return packed(replace(start, on_finer_mesh=ExerciseHistory.none(), on_mesh=ExerciseHistory.none()), unit, shape)
    return stored


def label_of(stored: bytes) -> Label | None:
    """None if the entry is damaged."""
    label, checksum, _ = _parts(stored)
    if len(label) < 32 or len(label) % 8 or checksum != _checksum(label):
        return None
    numbers = np.frombuffer(label, "<f8")
    left, right, top, unit = numbers[:4].tolist()
    return Label(left, right, top, unit, numbers[4:])


def unpacked(stored: bytes, label: Label) -> HeadStart | None:
    """None if the entry is damaged."""
    try:
        with np.load(io.BytesIO(_parts(stored)[2]), allow_pickle=False) as archive:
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
    except Exception:  # zipfile, zlib and NumPy each raise their own
        return None


def _parts(stored: bytes) -> tuple[bytes, bytes, bytes]:
    """The label, its checksum and the archive. The first byte is the label's length."""
    end = 1 + int.from_bytes(stored[:1])
    return stored[1:end], stored[end : end + 4], stored[end + 4 :]


def _checksum(label: bytes) -> bytes:
    return zlib.crc32(label).to_bytes(4)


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
