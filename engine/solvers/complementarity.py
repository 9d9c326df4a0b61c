"""The problem S u >= b, u >= obstacle, with equality in one of them at each node, by a primal-dual active set.

S = shift M - A, with M diagonal. The obstacle depends on x alone, and is -inf where there is none.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.jit import inlined, kernel
from engine.solvers.frontal import Factors, factorise, sweep_back, sweep_forward
from engine.solvers.kronecker import Kronecker, add_product
from engine.solvers.simd import LANES, add_scaled, load, store, zero
from engine.solvers.vectors import fill

NEWTON_DAMPING = 0.6
NEWTON_ITERATIONS = 5
FREE_ITERATIONS = 12
MAX_ITERATIONS = 400


class Constraint(NamedTuple):
    """What binds the nodes along x; each array has an entry for each."""

    obstacle: Floats
    held: Flags  # Dirichlet nodes, pinned throughout
    mass: Floats  # the diagonal of M
    slack: float  # how far u may dip below the obstacle
    rate_slack: float  # how hard, per unit time, the obstacle may pull instead of push


@kernel
def solve(
    system: Kronecker,
    factors: Factors,
    constraint: Constraint,
    shift: float,
    history: Floats,
    field: Floats,
    pinned: Flags,
    scratch: Floats,
) -> int:
    """Solve for b = M history, from the guesses in `field` and `pinned`. Returns the factorisations it took.

    S is no M-matrix at high degree, so the set can cycle. Once a set recurs, no more nodes are released. Past
    FREE_ITERATIONS the slack for a release doubles each round, which ends a longer wandering.

    The elements before the obstacle begins are swept once each way, however many rounds the others take.
    """
    residual = np.empty_like(field)
    degree, count, fronts = system.along.shape[2] - 1, system.across.shape[2], len(factors.starts)
    start = _linear_elements(constraint, degree)
    if start:  # with a guess of zero there, their residual needs no product
        fill(field.reshape(field.size)[: (start * degree + 1) * field.shape[1]], 0.0)
    _pull_of_mass(constraint.mass, shift, history, field, residual, 0, start * degree)
    rate_slack, seen = constraint.rate_slack, np.empty(MAX_ITERATIONS, np.int64)
    sunk, _ = _update_pins(constraint, np.inf, 0.0, field, history, pinned, start * degree, count)
    iteration = 0
    while iteration < MAX_ITERATIONS:
        _residual(system, constraint.mass, shift, history, field, residual, scratch, start)
        if iteration > FREE_ITERATIONS:
            rate_slack *= 2
        reach = NEWTON_DAMPING if iteration < NEWTON_ITERATIONS else 0.0
        change, lifted = _update_pins(constraint, rate_slack, reach, field, residual, pinned, start * degree, count)
        if iteration >= NEWTON_ITERATIONS:
            seen[iteration] = _fingerprint(pinned)
            for earlier in range(NEWTON_ITERATIONS, iteration):
                if seen[earlier] == seen[iteration]:
                    rate_slack = np.inf
        if iteration > 0 and change == len(field):
            break
        if lifted:
            _residual(system, constraint.mass, shift, history, field, residual, scratch, start)
        if iteration == 0:
            factorise(system, shift, pinned, factors, min(change, sunk))
            sweep_forward(factors, pinned, residual, 0, 0)
        else:
            factorise(system, shift, pinned, factors, change)
            sweep_forward(factors, pinned, residual, start, max(change - 1, 0) // degree)
        sweep_back(factors, field, start, fronts)
        iteration += 1
    for index in range(count):
        factors.vectors[start, index] = field[start * degree, index]
    sweep_back(factors, field, 0, start)
    return iteration


@kernel
def settle(constraint: Constraint, field: Floats, count: int, reach: int) -> None:
    """Fill each dip below the obstacle from the nodes within `reach`, the nearest first, as far as they can spare it.

    A projected kink overshoots both ways. A step would lift the dips alone, and so add mass that is not there.
    """
    obstacle, mass = constraint.obstacle, constraint.mass
    for distance in range(1, reach + 1):
        for node in range(1, len(field) - 1):
            for index in range(count):
                for donor, share in ((node + distance, 0.5), (node - distance, 1.0)):
                    wanted = share * (obstacle[node] - field[node, index]) * mass[node]
                    if wanted > 0 and 0 < donor < len(field) - 1:
                        moved = max(min(wanted, (field[donor, index] - obstacle[donor]) * mass[donor]), 0.0)
                        field[node, index] += moved / mass[node]
                        field[donor, index] -= moved / mass[donor]


@inlined
def _linear_elements(constraint: Constraint, degree: int) -> int:
    """How many elements at the start are never pinned, less one to stand between them and any change of pins."""
    node = 0
    while node < len(constraint.held) - 1 and not constraint.held[node] and constraint.obstacle[node] == -np.inf:
        node += 1
    return max((node - 1) // degree - 1, 0)


@kernel
def _fingerprint(pinned: Flags) -> int:
    total = 0
    for position, is_pinned in enumerate(pinned.reshape(pinned.size)):
        total += position**2 if is_pinned else 0
    return total


@inlined
def _pull_of_mass(
    mass: Floats, shift: float, history: Floats, field: Floats, residual: Floats, first: int, end: int
) -> None:
    for node in range(first, end):
        for column in range(0, field.shape[1], LANES):
            behind = add_scaled(load(history, node, column), -shift, load(field, node, column))
            store(residual, node, column, add_scaled(zero(), mass[node], behind))


@kernel
def _residual(
    system: Kronecker,
    mass: Floats,
    shift: float,
    history: Floats,
    field: Floats,
    residual: Floats,
    scratch: Floats,
    start: int,
) -> None:
    """b - S u from the element `start` on, which at a pinned node is minus the obstacle's push."""
    _pull_of_mass(mass, shift, history, field, residual, start * (system.along.shape[2] - 1), len(field))
    add_product(system.along, system.across[0], field, residual, scratch, start)


@kernel
def _update_pins(
    constraint: Constraint,
    rate_slack: float,
    reach: float,
    field: Floats,
    residual: Floats,
    pinned: Flags,
    first: int,
    count: int,
) -> tuple[int, bool]:
    """Pin what is below the obstacle and release what it pulls on.

    Returns the first node along x whose pins changed, and whether that moved the field.

    On its own that moves a boundary by one node a round. So `reach` times the pull is passed along x, releasing
    nodes until their pushes have absorbed it, which is Newton's step for the position of the boundary.
    """
    obstacle, held, mass, slack, _ = constraint
    first_change, lifted = len(field), False
    for index in range(count):
        pull = 0.0
        for node in range(max(first, 0), len(field)):
            if held[node] or obstacle[node] == -np.inf:
                continue
            was_pinned, force = pinned[node, index], residual[node, index]
            if was_pinned:
                pinned[node, index] = not force + pull > rate_slack * mass[node]
                pull = 0.0 if pinned[node, index] else pull + min(force, reach * force)
            else:
                pinned[node, index], pull = field[node, index] < obstacle[node] - slack, 0.0
            if was_pinned or pinned[node, index]:
                field[node, index] = obstacle[node]
            if was_pinned != pinned[node, index]:
                first_change, lifted = min(first_change, node), lifted or not was_pinned
    return first_change, lifted
