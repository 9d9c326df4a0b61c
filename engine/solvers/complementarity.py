"""The problem S u >= b, u >= obstacle, with equality in one of them at each node, by a primal-dual active set.

S = shift M - A, with M diagonal. The obstacle depends on x alone, and is -inf where there is none.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.jit import kernel
from engine.solvers.frontal import Factors, add_solution, factorise
from engine.solvers.kronecker import Kronecker, add_product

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
    """
    residual = np.empty_like(field)
    count = system.across.shape[2]
    rate_slack, seen = constraint.rate_slack, np.zeros(MAX_ITERATIONS, np.int64)
    sunk, _ = _update_pins(constraint, np.inf, 0.0, field, history, pinned, count)
    for iteration in range(MAX_ITERATIONS):
        _residual(system, constraint.mass, shift, history, field, residual, scratch)
        if iteration > FREE_ITERATIONS:
            rate_slack *= 2
        reach = NEWTON_DAMPING if iteration < NEWTON_ITERATIONS else 0.0
        first_change, lifted = _update_pins(constraint, rate_slack, reach, field, residual, pinned, count)
        if iteration >= NEWTON_ITERATIONS:
            seen[iteration] = _fingerprint(pinned)
            for earlier in range(NEWTON_ITERATIONS, iteration):
                if seen[earlier] == seen[iteration]:
                    rate_slack = np.inf
        if iteration > 0 and first_change == len(field):
            return iteration
        if lifted:
            _residual(system, constraint.mass, shift, history, field, residual, scratch)
        factorise(system, shift, pinned, factors, first_change if iteration > 0 else min(first_change, sunk))
        add_solution(factors, pinned, residual, field)
    return MAX_ITERATIONS


@kernel
def _fingerprint(pinned: Flags) -> int:
    total = 0
    for position, is_pinned in enumerate(pinned.reshape(pinned.size)):
        total += position**2 if is_pinned else 0
    return total


@kernel
def _residual(
    system: Kronecker, mass: Floats, shift: float, history: Floats, field: Floats, residual: Floats, scratch: Floats
) -> None:
    """b - S u, which at a pinned node is minus the obstacle's push."""
    for node in range(field.shape[0]):
        for index in range(field.shape[1]):
            residual[node, index] = mass[node] * (history[node, index] - shift * field[node, index])
    add_product(system.along, system.across[0], field, residual, scratch)


@kernel
def _update_pins(
    constraint: Constraint, rate_slack: float, reach: float, field: Floats, residual: Floats, pinned: Flags, count: int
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
        for node in range(len(field)):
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
