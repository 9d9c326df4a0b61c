"""Burman and Hansbo's edge stabilisation: the sum over inner edges of the integral of s h^2 [du/dn] [dw/dn].

It vanishes on a smooth field. Here s is the largest speed across the edge and h the owners' height over it, so the
term is the same however the axes are scaled, and a weight on it has no unit.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Floats
from engine.fem.triangles.assembly import Pattern
from engine.fem.triangles.equation import Equation, Values
from engine.fem.triangles.faces import Faces
from engine.fem.triangles.space import Space

Velocity = Callable[[Floats, Floats], tuple[Values, Values]]


def edge_stabilisation(space: Space, velocities: Iterable[Velocity]) -> csr_array:
    """For a flow that may be any sum of these velocities, each with either sign."""
    views = [
        Faces.interior(space, Equation(lambda x, y: (1.0, 0.0, 1.0), flow, lambda x, y: 0.0)) for flow in velocities
    ]
    faces, speeds = views[0], sum(np.abs(view.speeds) for view in views)
    heights = space.mesh.areas[faces.cells].sum(axis=1) / faces.lengths
    kinks = faces.fluxes * faces.signs
    weighted = kinks * (faces.weights * speeds * heights[:, None] ** 2)[..., None]
    pattern = Pattern(faces.unknowns, space.size)
    pattern.add(entries := pattern.zeros(), weighted.swapaxes(1, 2) @ kinks)
    return pattern.matrix(entries)
