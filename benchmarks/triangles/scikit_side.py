"""The same matrices from scikit-fem."""

from typing import Any

import numpy as np
import skfem
from skfem.helpers import dot, grad

from engine.fem.triangles.equation import Equation
from engine.fem.triangles.space import Space


def basis_of(space: Space) -> Any:
    mesh = skfem.MeshTri(space.mesh.vertices.T.copy(), space.mesh.triangles.T.copy(), sort_t=False)
    element = skfem.ElementTriP1() if space.degree == 1 else skfem.ElementTriP2()
    return skfem.Basis(mesh, element if space.continuous else skfem.ElementDG(element), intorder=2 * space.degree)


def flux(equation: Equation, u: Any, w: Any) -> Any:
    xx, xy, yy = equation.diffusion(*w.x)
    return np.array([xx * grad(u)[0] + xy * grad(u)[1], xy * grad(u)[0] + yy * grad(u)[1]])


def volume_matrices(basis: Any, equation: Equation) -> tuple[Any, Any]:
    """The coefficients are evaluated once, and not for each pair of shapes."""
    x, y = np.asarray(basis.global_coordinates())
    (xx, xy, yy), (along_x, along_y), reaction = (
        part(x, y) for part in (equation.diffusion, equation.convection, equation.reaction)
    )

    def operator(u: Any, test: Any, _: Any) -> Any:
        in_x, in_y = grad(u)
        diffusion = dot(np.array([xx * in_x + xy * in_y, xy * in_x + yy * in_y]), grad(test))
        return diffusion + (along_x * in_x + along_y * in_y + reaction * u) * test

    return skfem.BilinearForm(lambda u, test, _: u * test).assemble(basis), skfem.BilinearForm(operator).assemble(basis)
