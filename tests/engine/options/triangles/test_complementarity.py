import numpy as np
import pytest

from benchmarks.triangles.manufactured import EQUATION, unit_square
from engine.fem.triangles.galerkin import discretise
from engine.solvers.sparse.active_set import ActiveSet
from engine.solvers.sparse.psor import Psor
from engine.solvers.sparse.system import NoConvergence


@pytest.mark.parametrize("solver", [ActiveSet, Psor])
@pytest.mark.parametrize(("method", "degree"), [("cg", 1), ("cg", 2), ("dg", 1), ("dg", 2)])
def test_the_true_complementarity_problem_is_solved(solver, method, degree):
    space = unit_square(method, degree, 5)
    system, (x, y) = discretise(space, EQUATION), space.nodes
    matrix, obstacle = system.mass + 0.05 * system.operator, 0.2 - 3 * ((x - 0.5) ** 2 + (y - 0.6) ** 2)
    right_side, field, free = system.mass @ np.sin(9 * x * y) / 10, np.zeros(space.size), ~system.fixed
    solving = solver(matrix, system, obstacle, 1e-10)
    solving.solve(right_side, field)
    push, gap = ((matrix @ field - right_side) / matrix.diagonal())[free], (field - obstacle)[free]
    assert np.abs(np.minimum(push, gap)).max() < 1e-9
    assert 0 < (gap == 0).sum() < free.sum()
    tangent = np.ones(space.size)
    solving.solve_tangent(right_side, tangent)
    assert np.where(solving.pinned, tangent, matrix @ tangent - right_side) == pytest.approx(0, abs=1e-8)


def test_psor_refuses_a_preconditioner_that_is_no_norm():
    system = discretise(unit_square("cg", 1, 5), EQUATION)
    with pytest.raises(NoConvergence):
        Psor(system.operator - 50 * system.mass, system, np.zeros(len(system.fixed)), 1e-8)


def test_a_contact_that_recedes_across_many_cells_is_released():
    space = unit_square("cg", 1, 120)
    system = discretise(space, EQUATION)
    matrix, obstacle = system.mass + system.operator, np.zeros(space.size)
    right_side = system.mass @ np.where(space.nodes[0] < 0.1, 1.0, -1e-6)
    field, free = np.zeros(space.size), ~system.fixed
    solving = ActiveSet(matrix, system, obstacle, 1e-10)
    solving.solve(right_side, field)
    push = (matrix @ field - right_side) / matrix.diagonal()
    assert solving.iterations > 50
    assert np.abs(np.minimum(push, field)[free]).max() < 1e-11
