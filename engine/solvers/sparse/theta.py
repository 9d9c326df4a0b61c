"""The theta schemes on a sparse system, in equal steps, above an obstacle if there is one."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Flags, Floats
from engine.solvers.sparse.active_set import ActiveSet, ObstacleSolver
from engine.solvers.sparse.lu import SparseLu
from engine.solvers.sparse.system import SparseSystem, Spend, uncounted

Scheme = Literal["forward_euler", "backward_euler", "crank_nicolson", "rannacher"]

THETA: dict[Scheme, float] = {"forward_euler": 0.0, "backward_euler": 1.0, "crank_nicolson": 0.5, "rannacher": 0.5}

_ARNOLDI_VECTORS = 60
_STABILITY_MARGIN = 0.98


class Step(NamedTuple):
    """The state after a step, and what the step took."""

    time: float
    field: Floats
    rate: Floats  # the mean of u' over the step
    tangent: Floats
    pinned: Flags
    iterations: int
    sweeps: int
    relaxation: float | None


def direct(matrix: csr_array, system: SparseSystem) -> ObstacleSolver:
    return ActiveSet(matrix, system, np.full(len(system.fixed), -np.inf), 0.0)


def march(
    system: SparseSystem,
    field: Floats,
    times: Floats,
    scheme: Scheme,
    solver_for: Callable[[csr_array, SparseSystem], ObstacleSolver] = direct,
    tangent: tuple[SparseSystem, Floats] | None = None,
    improve: Callable[[float, Floats], None] | None = None,
) -> Iterator[Step]:
    """Step through equally spaced times: (M + w A) u1 = (M - (dt - w) A) u0 + w f1 + (dt - w) f0, with w = theta dt.

    Rannacher's start takes the first two steps as four of backward Euler, which have Crank and Nicolson's matrix.
    `tangent` is the system's derivative in some parameter, and the field's. `improve` may change each step's guess.
    """
    implicit = THETA[scheme] * (times[1] - times[0])
    mass = system.mass
    fixed = np.flatnonzero(system.fixed)
    matrix = system.mass_plus(implicit)
    solver = solver_for(matrix, system)
    if scheme == "rannacher":
        times = np.union1d(times, (times[:-1] + implicit)[:2])

    def carried(state: Floats, image: Floats, explicit: float) -> Floats:
        """(M - explicit A) u. The solver knows the `image` (M + w A) u, which spares the product with A."""
        if not implicit:
            return np.asarray(mass @ state - explicit * (system.operator @ state))
        return np.asarray(mass @ ((1 + explicit / implicit) * state) - explicit / implicit * image)

    derivative, slope = tangent or (None, np.empty(0))
    image = matrix @ field
    slope_image = matrix @ slope if tangent else slope
    rate, load = np.zeros_like(field), system.load(times[0])
    for start, end in pairwise(times.tolist()):
        length = end - start
        explicit = end - start - implicit
        earlier_load = load
        load, earlier = system.load(end), field
        field = earlier + length * rate
        if improve:
            improve(end, field)
        field[fixed] = system.fixed_values(end)
        image = solver.solve(carried(earlier, image, explicit) + (explicit * earlier_load + implicit * load), field)
        rate = (field - earlier) / length
        if derivative is not None:
            forcing = length * derivative.load(end) - derivative.operator @ (implicit * field + explicit * earlier)
            slope = slope.copy()
            slope_image = solver.solve_tangent(carried(slope, slope_image, explicit) + forcing, slope)
        yield Step(end, field, rate, slope, solver.pinned, solver.iterations, solver.sweeps, solver.relaxation)


def stable_step(system: SparseSystem, span: float, spend: Spend = uncounted) -> float:
    """The longest step of forward Euler that lets no mode grow by more than a factor e, beyond its own, over `span`.

    That is |1 - dt lambda| <= 1 + dt growth for the eigenvalues of M^-1 A. Arnoldi's process finds the outer ones.
    """
    mass = SparseLu(system.mass, system.fixed, system.tree, spend)
    count = min(_ARNOLDI_VECTORS, int((~system.fixed).sum()))
    basis, hessenberg = np.zeros((count, len(system.fixed))), np.zeros((count + 1, count))
    vector = np.random.default_rng(0).standard_normal(len(system.fixed)) * ~system.fixed
    for index in range(count):
        norm = np.sqrt(vector @ (system.mass @ vector))
        basis[index] = vector / norm
        hessenberg[index, index - 1] = norm if index else 0.0
        vector = mass.solve(system.operator @ basis[index])
        for _ in range(2):  # once more restores what rounding took from orthogonality
            overlaps = basis[: index + 1] @ (system.mass @ vector)
            vector -= overlaps @ basis[: index + 1]
            hessenberg[: index + 1, index] += overlaps
    values = np.linalg.eigvals(hessenberg[:count])
    growth = 1 / span + np.maximum(-values.real, 0.0)
    limits = 2 * (values.real + growth) / np.maximum(np.abs(values) ** 2 - growth**2, 1e-300)
    return _STABILITY_MARGIN * float(limits.min(initial=np.inf))
