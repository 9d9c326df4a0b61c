"""The finance-free core, against scikit-fem and against a manufactured solution."""

import math
from dataclasses import replace

import numpy as np
import pytest
import skfem
from scipy.linalg import eigvals
from skfem.helpers import dot

from benchmarks.triangles import manufactured, scikit_side
from benchmarks.triangles.manufactured import EQUATION, SPAN, norms, solve, unit_square
from engine.fem.triangles.bisection import bisect, mark
from engine.fem.triangles.equation import Equation
from engine.fem.triangles.galerkin import discretise
from engine.fem.triangles.indicator import squared_indicators
from engine.fem.triangles.interior_penalty import penalties
from engine.fem.triangles.mesh import TriangleMesh
from engine.fem.triangles.space import Space
from engine.solvers.sparse import theta
from engine.solvers.sparse.lu import SparseLu

ELEMENTS = [("cg", 1), ("cg", 2), ("dg", 1), ("dg", 2)]
GENERAL = Equation(
    diffusion=lambda x, y: (1 + x, 0.3 * y, 0.5 + y),
    convection=lambda x, y: (2 + y, -1 - x),
    reaction=lambda x, y: 0.7,
    is_dirichlet=lambda x, y: np.zeros(x.shape, bool),
)


def irregular(rounds=3, seed=0):
    random = np.random.default_rng(seed)
    mesh = TriangleMesh.rectangle(np.array([0, 0.3, 0.7, 1]), np.array([0, 0.4, 1]), rising=bool(seed % 2))
    for _ in range(rounds):
        mesh = bisect(mesh, mark(random.random(len(mesh)), 0.3))
    return mesh


@pytest.mark.parametrize("seed", range(4))
def test_bisection_keeps_the_mesh_conforming_and_its_angles(seed):
    mesh, first = irregular(9, seed), irregular(0, seed)
    assert mesh.areas.min() > 0
    assert mesh.areas.sum() == pytest.approx(1)
    assert np.isin(mesh.midpoints(mesh.boundary), (0, 1)).any(axis=1).all()  # a hanging node would make an inner one
    flatness = [(each.areas * (each.slopes**2).sum(axis=(1, 2))).max() for each in (mesh, bisect(first))]
    assert flatness[0] < 3 * flatness[1]
    assert len(bisect(mesh)) == 4 * len(mesh)


@pytest.mark.parametrize(("method", "degree"), ELEMENTS)
def test_a_space_holds_its_polynomials_anywhere(method, degree):
    space, (x, y) = Space(irregular(6), degree, continuous=method == "cg"), np.random.default_rng(1).random((2, 200))
    x[:20], y[10:30] = 0.0, 1.0
    assert space.evaluation(x, y) @ (1 + space.nodes[0] - 2 * space.nodes[1]) ** degree == pytest.approx(
        (1 + x - 2 * y) ** degree
    )


def their_unknowns(space, basis):
    """For each of our unknowns, scikit-fem's. Its midpoints go by the sides 01, 12 and 02."""
    numbers = np.empty(space.size, int)
    numbers[space.unknowns] = basis.element_dofs.T[:, [0, 1, 2, 4, 5, 3][: 3 * space.degree]]
    return numbers


@pytest.mark.parametrize(("form", "mu"), [("symmetric", -1), ("nonsymmetric", 1), ("incomplete", 0)])
@pytest.mark.parametrize(("method", "degree"), ELEMENTS)
def test_matrices_equal_those_of_scikit_fem(method, degree, form, mu):
    space = Space(irregular(), degree, continuous=method == "cg")
    equation = replace(GENERAL, convection=lambda x, y: (2.0, -1.0)) if method == "dg" else GENERAL
    basis, ours = scikit_side.basis_of(space), discretise(space, equation, form)
    mass, operator = scikit_side.volume_matrices(basis, equation)
    if method == "dg":
        sides = [skfem.InteriorFacetBasis(basis.mesh, basis.elem, side=side, intorder=5) for side in (0, 1)]
        penalty = sum(penalties(space, equation)[side.tind] for side in sides)[:, None] / 2

        @skfem.BilinearForm
        def edges(u, test, w):
            (u_sign, test_sign), speed = (1 - 2 * side for side in w.idx), 2 * w.n[0] - w.n[1]
            u_flux, test_flux = (dot(scikit_side.flux(equation, shape, w), w.n) / 2 for shape in (u, test))
            weight = penalty / w.h + np.maximum(-test_sign * speed, 0)
            return u_sign * u * (weight * test_sign * test + mu * test_flux) - u_flux * test_sign * test

        operator += skfem.asm(edges, sides, sides)
    order = their_unknowns(space, basis)
    for own, theirs in ((ours.mass, mass), (ours.operator, operator)):
        assert abs(own - theirs[order][:, order]).max() < 1e-12 * abs(own).max()


def test_the_penalty_is_the_papers():
    equation = replace(GENERAL, diffusion=lambda x, y: (3.0, 0.0, 2.0))
    space = Space(TriangleMesh.rectangle(np.array([0, math.sqrt(3)]), np.array([0, 1.0])), 2, continuous=False)
    assert penalties(space, equation) == pytest.approx(3 * 3**2 / 2 * 2 * 3 / math.tan(math.pi / 6))


@pytest.mark.parametrize("form", ["symmetric", "nonsymmetric", "incomplete"])
@pytest.mark.parametrize(("method", "degree"), ELEMENTS)
def test_dirichlet_and_neumann_data_give_back_a_polynomial(method, degree, form):
    def exact(x, y):
        return (x + 2 * y) ** degree

    def slope(x, y):
        return degree * (x + 2 * y) ** (degree - 1)

    equation = Equation(
        diffusion=lambda x, y: (2.0, 0.5, 1.0),
        convection=lambda x, y: (1.0, -3.0),
        reaction=lambda x, y: 1.0,
        is_dirichlet=lambda x, y: x < 1,
        dirichlet=lambda time, x, y: exact(x, y),
        neumann=lambda time, x, y: 3 * slope(x, y),
        source=lambda time, x, y: exact(x, y) - 5 * slope(x, y) - 16 * (degree - 1),
    )
    space = Space(irregular(), degree, continuous=method == "cg")
    system, field = discretise(space, equation, form), np.zeros(space.size)
    field[system.fixed] = system.fixed_values(0.0)
    SparseLu(system.operator, system.fixed).complete(system.load(0.0), field)
    assert field == pytest.approx(exact(*space.nodes), abs=1e-9)
    indicators = squared_indicators(space, equation, np.zeros(1), field[:, None], 0 * field[:, None], 1.0)
    assert indicators.sum() < 1e-14


def steps_for(space, scheme, cells):
    if scheme == "forward_euler":
        return math.ceil(SPAN / theta.stable_step(discretise(space, EQUATION), SPAN))
    order = 1 if scheme == "backward_euler" else 2
    return math.ceil(SPAN * cells ** ((space.degree + 1) / order))


@pytest.mark.parametrize("scheme", theta.THETA)
@pytest.mark.parametrize(("method", "degree"), ELEMENTS)
def test_orders_in_space(method, degree, scheme):
    """The steps shrink so that the error in time falls as fast, as in both papers."""
    errors, coarse = [], 3 if (method, degree, scheme) == ("dg", 2, "forward_euler") else 8 // degree
    for cells in (coarse, 2 * coarse):
        space = unit_square(method, degree, cells)
        errors.append(norms(space, solve(space, scheme, steps_for(space, scheme, cells))))
    assert np.log2(errors[0] / errors[1]) == pytest.approx([degree + 1, degree], abs=0.15)


@pytest.mark.parametrize("scheme", theta.THETA)
@pytest.mark.parametrize(("method", "degree"), ELEMENTS)
def test_orders_in_time(method, degree, scheme):
    space = unit_square(method, degree, 2)
    first = 40 + (steps_for(space, scheme, 2) if scheme == "forward_euler" else 0)
    fields = [solve(space, scheme, first << level) for level in range(3)]
    changes = [norms(space, fields[level] - fields[level + 1], of_error=False) for level in range(2)]
    order = 2 if theta.THETA[scheme] == 0.5 else 1
    assert np.log2(changes[0] / changes[1]) == pytest.approx([order, order], abs=0.15)


@pytest.mark.parametrize(("method", "degree"), ELEMENTS)
def test_the_indicator_falls_as_the_energy_error_does(method, degree):
    totals = []
    for cells in (8, 16):
        space = unit_square(method, degree, cells)
        field = solve(space, "rannacher", 40)[:, None]
        totals.append(squared_indicators(space, EQUATION, np.array([SPAN]), field, -field, 1.0).sum())
    assert np.log2(totals[0] / totals[1]) / 2 == pytest.approx(degree, abs=0.2)


@pytest.mark.parametrize(("method", "degree"), ELEMENTS)
def test_the_stable_step_is_that_of_the_whole_spectrum(method, degree):
    space = unit_square(method, degree, 10 if method == "cg" else 4)
    system = discretise(space, EQUATION)
    free = np.ix_(~system.fixed, ~system.fixed)
    values = eigvals(system.operator.toarray()[free], system.mass.toarray()[free])
    assert 0.95 < theta.stable_step(system, SPAN) / (2 / np.abs(values).max()) < 1


def test_the_papers_step_rule_for_forward_euler_is_no_guide():
    """Chen, Burkardt and Gunzburger's Tables 3 and 4: h^2 / 2 holds at h = 1/8, but blows up at 1/16."""
    for cells, is_stable in ((4, True), (16, False)):
        space = unit_square("cg", 1, cells)
        assert (theta.stable_step(discretise(space, EQUATION), SPAN) > 0.5 / cells**2) == is_stable
        assert (manufactured.norms(space, solve(space, "forward_euler", cells**2 // 2))[0] < 0.1) == is_stable
