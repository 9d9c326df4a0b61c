"""The problem S u >= b, u >= obstacle, with equality in one of them at each node, by a primal-dual active set.

S = shift M - A, with M diagonal. The obstacle is -inf where there is none.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.jit import inlined, kernel
from engine.solvers.kronecker.frontal import Factors, factorise
from engine.solvers.kronecker.substitution import sweep_back, sweep_forward
from engine.solvers.kronecker.system import Kronecker, add_product
from engine.solvers.simd.intrinsics import LANES, add_scaled, load, store, zero
from engine.solvers.simd.vectors import aligned_empty, fill

NEWTON_DAMPING = 0.5
NEWTON_ITERATIONS = 5
FREE_ITERATIONS = 12
MAX_ITERATIONS = 400
_BEYOND = 2  # elements past the last free node in which pins may be released in each of the first rounds


class Constraint(NamedTuple):
    """What binds the nodes."""

    obstacle: Floats  # a field
    held: Flags  # (nodes along): Dirichlet lines, pinned throughout
    mass: Floats  # (nodes along): the diagonal of M
    slack: float  # how far u may dip below the obstacle
    rate_slack: float  # how hard, per unit time, the obstacle may pull instead of push
    pushes: bool  # whether it is known to push where every node around is pinned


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

    Pins change near the edge of the contact, so the rounds are kept to the elements from there on. Should the field
    then dip below the obstacle further back, they start again from there.
    """
    degree, count, rounds = system.mass.shape[1] - 1, system.dense.shape[1] // 2, 0
    residual, first = aligned_empty(field.size).reshape(field.shape), len(field)
    while True:
        touch = _first_touch(constraint, field, pinned, first, count)
        if rounds and touch == first:
            return rounds
        start = max((touch - 2) // degree - 1, 0)
        rounds += _solve_from(system, factors, constraint, shift, history, field, pinned, residual, scratch, start)
        first = _first_pin(start, degree)


@kernel
def _solve_from(
    system: Kronecker,
    factors: Factors,
    constraint: Constraint,
    shift: float,
    history: Floats,
    field: Floats,
    pinned: Flags,
    residual: Floats,
    scratch: Floats,
    start: int,
) -> int:
    """The elements before `start` have no pins, and are swept once each way, however many rounds the others take.

    S is no M-matrix at high degree, so the set can cycle. Once a set recurs, no more nodes are released. After
    FREE_ITERATIONS rounds in a row with no new low in the pins, the slack for a release doubles each round, which ends
    a longer wandering. A boundary that recedes across many nodes takes as many rounds as it needs.
    """
    elements, degree, count = len(system.mass), system.mass.shape[1] - 1, system.dense.shape[1] // 2
    first = _first_pin(start, degree)
    if start:  # with a guess of zero there, their residual needs no product
        fill(field.reshape(field.size)[: (start * degree + 1) * field.shape[1]], 0.0)
    _pull_of_mass(constraint.mass, shift, history, field, residual, 0, start * degree)
    rate_slack, seen = constraint.rate_slack, np.empty(MAX_ITERATIONS, np.int64)
    end = _end_of_doubt(constraint, pinned, degree, count, elements, _BEYOND)
    sunk, _, _ = _update_pins(constraint, np.inf, 0.0, field, history, pinned, first, end * degree + 1, count)
    _rest_on_obstacle(constraint, field, end * degree + 1, count)
    iteration = stalled = pins = fewest = 0  # the last two are counted from the start
    while iteration < MAX_ITERATIONS:
        _residual(system, constraint.mass, shift, history, field, residual, scratch, start, end)
        if stalled > FREE_ITERATIONS:
            rate_slack *= 2
        reach = NEWTON_DAMPING if iteration < NEWTON_ITERATIONS or not stalled else 0.0
        stop = end * degree + (end == elements)
        change, lifted, added = _update_pins(constraint, rate_slack, reach, field, residual, pinned, first, stop, count)
        pins += added
        stalled = stalled + 1 if pins >= fewest else 0
        fewest = min(fewest, pins)
        if iteration >= NEWTON_ITERATIONS:
            seen[iteration] = _fingerprint(pinned)
            for earlier in range(NEWTON_ITERATIONS, iteration):
                if seen[earlier] == seen[iteration]:
                    rate_slack = np.inf
        if iteration > 0 and change == len(field):
            break
        if lifted:
            _residual(system, constraint.mass, shift, history, field, residual, scratch, start, end)
        if iteration == 0:
            factorise(system, shift, pinned, factors, min(change, sunk))
            sweep_forward(factors, pinned, residual, 0, 0)
        else:
            factorise(system, shift, pinned, factors, change)
            sweep_forward(factors, pinned, residual, start, max(change - 1, 0) // degree)
        sweep_back(factors, field, start, elements + 1)
        iteration += 1
        end = _end_of_doubt(constraint, pinned, degree, count, end, max(_BEYOND, iteration))
    for index in range(count):
        factors.vectors[start, index] = field[start * degree, index]
    sweep_back(factors, field, 0, start)
    return iteration


@inlined
def _first_pin(start: int, degree: int) -> int:
    """The element `start` stands between those before it and any change of pins."""
    return (start + 1) * degree + 1 if start else 0


@inlined
def _first_touch(constraint: Constraint, field: Floats, pinned: Flags, end: int, count: int) -> int:
    """The first line before `end` with a node that is pinned, or below the obstacle; failing that, `end`."""
    for node in range(end):
        touches = False
        for index in range(count):
            touches |= pinned[node, index] | (field[node, index] < constraint.obstacle[node, index] - constraint.slack)
        if touches:
            return node
    return end


@inlined
def _end_of_doubt(constraint: Constraint, pinned: Flags, degree: int, count: int, end: int, beyond: int) -> int:
    """The element from which on all is sure to stay pinned this round, given that all is pinned from `end` on."""
    elements = (len(pinned) - 1) // degree
    if not constraint.pushes:
        return elements
    for node in range(end * degree, -1, -1):
        free = False
        for index in range(count):
            free |= not pinned[node, index]
        if free:
            return min(node // degree + 1 + beyond, elements)
    return elements


@inlined
def _rest_on_obstacle(constraint: Constraint, field: Floats, first: int, count: int) -> None:
    for node in range(first, len(field)):
        for index in range(count):
            field[node, index] = constraint.obstacle[node, index]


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
    end: int,
) -> None:
    """b - S u on the elements from `start` to before `end`, which at a pinned node is minus the obstacle's push."""
    degree = system.mass.shape[1] - 1
    _pull_of_mass(mass, shift, history, field, residual, start * degree, end * degree + 1)
    add_product(system, 0, field, residual, scratch, start, end)


@kernel
def _update_pins(
    constraint: Constraint,
    rate_slack: float,
    reach: float,
    field: Floats,
    residual: Floats,
    pinned: Flags,
    first: int,
    end: int,
    count: int,
) -> tuple[int, bool, int]:
    """Pin what is below the obstacle and release what it pulls on.

    Returns the first node along x whose pins changed, whether that moved the field, and how many more pins there are.

    On its own that moves a boundary by one node a round. So `reach` times the pull is passed along x, releasing
    nodes until their pushes have absorbed it, which is Newton's step for the position of the boundary.
    """
    obstacle, held, mass, slack = constraint[:4]
    first_change, lifted, added = len(field), False, 0
    for index in range(count):
        pull = 0.0
        for node in range(max(first, 0), end):
            if held[node] or obstacle[node, index] == -np.inf:
                continue
            was_pinned, force = pinned[node, index], residual[node, index]
            if was_pinned:
                pinned[node, index] = not force + pull > rate_slack * mass[node]
                pull = 0.0 if pinned[node, index] else pull + min(force, reach * force)
            else:
                pinned[node, index], pull = field[node, index] < obstacle[node, index] - slack, 0.0
            if was_pinned or pinned[node, index]:
                field[node, index] = obstacle[node, index]
            if was_pinned != pinned[node, index]:
                first_change, lifted = min(first_change, node), lifted or not was_pinned
                added += -1 if was_pinned else 1
    return first_change, lifted, added
