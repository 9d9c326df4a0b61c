"""BDF2 on a line for u' = s(t, x)^2 / 2 (u_xx + lean u_x) + drift u_x - decay u, above an obstacle.

The elements are those of `line_operator`. In the code, s is `root`: the square root of the variance.

Where the drift would carry the solution across a node faster than `peclet` times diffusion does, diffusion is added.
Without it the scheme oscillates, or is unstable, where s is near zero.
"""

import math

import numpy as np

from engine.arrays import Flags, Floats, Integers
from engine.jit import inlined, kernel
from engine.solvers.line import condensation
from engine.solvers.line.condensation import LEFT, RIGHT, SIZE, at, blocks_of, gather, scatter
from engine.solvers.line.line_operator import assemble, derivative_loads, geometry
from engine.solvers.simd.lanes import Vectors, any_positive, if_less, vectors

# The columns of a state: u, u', and the tangents in a parameter that adds 1 to the drift and in a shift of s.
VALUE, RATE, IN_DRIFT, IN_ROOT = range(4)
COLUMNS = 4

Terms = tuple[float, float, float, float]  # lean, drift, decay, and what the drift's parameter adds to the decay
# The vertices, one of REFERENCES, the terms, `peclet`, the times between which s is linear, and s as (times, nodes).
Equation = tuple[Floats, Floats, Terms, float, Floats, Floats]
# At time 0, a part of that which then grows exponentially, and the rate of its growth. Either array may be empty.
Obstacle = tuple[Floats, Floats, float]
# The obstacle; whether each end keeps its value; and how far a node may sink unpinned.
Constraint = tuple[Obstacle, tuple[bool, bool], float]

# High-order elements give no M-matrix, so an active set can cycle. A node pinned this often in one step stays so.
# The count is each node's own, as a free boundary that recedes, as after a dividend, takes a round for every few nodes.
_MOST_PINS = 8


@kernel
def march(
    equation: Equation,
    constraint: Constraint,
    times: Floats,
    stride: int,
    states: Floats,
    pins: Flags,
    trace: Floats,
) -> int:
    """Advance `states`, (solves, nodes, COLUMNS), and fill `pins`, (solves, nodes). Returns the linear solves it took.

    The first solve steps to every `stride`-th of the times, and each later one takes half the steps. Only a solve that
    takes them all has tangents, and leaves u in `trace` after each step if that has rows.
    """
    (vertices, reference, (lean, drift, decay, decay_slope), peclet, knots, roots) = equation
    (obstacle, growing, growth), held, slack = constraint
    elements, solves = len(vertices) - 1, 0
    nodes, rows = condensation.nodes_by_place(elements, (roots.shape[1] - 1) // elements), blocks_of(elements) * SIZE
    mass, inner, narrowness, least_root = geometry(vertices, reference, held, 2 * abs(drift) / peclet)
    u, previous, history, floor, free = vectors(rows), vectors(rows), vectors(rows), vectors(rows), vectors(rows)
    early, late, root, bend, slope = vectors(rows), vectors(rows), vectors(rows), vectors(rows), vectors(rows)
    tangents, earlier_tangents = (vectors(rows), vectors(rows)), (vectors(rows), vectors(rows))
    factors, pull, ends = vectors(rows * SIZE), vectors(rows), (at(0, LEFT, SIZE), at(elements - 1, RIGHT, SIZE))
    times_pinned = vectors(rows)
    for index in range(len(nodes)):
        floor[0, index] = obstacle[nodes[index]] if len(obstacle) and nodes[index] >= 0 else -np.inf
    first_floor, rising = vectors(rows), vectors(rows)
    if len(growing):
        gather(nodes, growing, rising)
        for row in range(rows):
            first_floor[row] = floor[row]
    for solve in range(len(states)):
        state, knot, length, shift = states[solve], -1, np.inf, 0.0
        gather(nodes, state[:, VALUE], u)
        for index in range(2):
            gather(nodes, state[:, IN_DRIFT + index], tangents[index])
            if held[index]:
                floor[ends[index]] = u[ends[index]]
        for step in range(stride, len(times), stride):
            time, ratio = times[step], (times[step] - times[step - stride]) / length
            length = time - times[step - stride]
            shift = (1 + 2 * ratio) / ((1 + ratio) * length)
            newer, older = (1 + ratio) / length, ratio**2 / ((1 + ratio) * length)
            while knot < 0 or (knot < len(knots) - 2 and time > knots[knot + 1]):
                knot += 1
                gather(nodes, roots[knot], early)
                gather(nodes, roots[knot + 1], late)
                for row in range(rows):
                    early[row] = if_less(early[row], least_root[row], least_root[row], early[row])
                    late[row] = if_less(late[row], least_root[row], least_root[row], late[row])
            weight = (time - knots[knot]) / (knots[knot + 1] - knots[knot])
            if len(growing):
                grown = math.expm1(growth * time)
                for row in range(rows):
                    floor[row] = first_floor[row] + grown * rising[row]
            for row in range(rows):
                history[row], previous[row] = newer * u[row] - older * previous[row], u[row]
                root[row] = early[row] + weight * (late[row] - early[row])
                free[row] = if_less(floor[row], u[row], 1.0, 0.0)
                times_pinned[row] = 0.0 * free[row]
            is_settled = False
            while not is_settled:  # an active set
                assemble(reference, narrowness, mass, inner, free, root, lean, drift, shift + decay, rows, factors)
                condensation.factorise(factors, elements)
                for row in range(rows):
                    u[row] = if_less(0.0, free[row], mass[row] * history[row], floor[row])
                condensation.solve(factors, elements, u)
                solves, is_settled = solves + 1, True
                if len(obstacle) or stride == 1:
                    derivative_loads(reference, narrowness, inner, lean, u, rows, bend, slope)
                if len(obstacle):
                    for row in range(rows):
                        excess = mass[row] * (history[row] - (shift + decay) * (u[row] + slack))
                        pull[row] = excess + drift * slope[row] + 0.5 * root[row] * root[row] * bend[row]
                    condensation.add_at_vertices(pull, elements)
                    is_settled = not _repin(u, floor, slack, pull, times_pinned, rows, free)
            if stride == 1:
                for index in range(2):
                    tangent, earlier = tangents[index], earlier_tangents[index]
                    for row in range(rows):
                        load = root[row] * bend[row] if index else slope[row] - decay_slope * mass[row] * u[row]
                        load += mass[row] * (newer * tangent[row] - older * earlier[row])
                        tangent[row], earlier[row] = free[row] * load, tangent[row]
                    condensation.solve(factors, elements, tangent)
                solves += 1
                if len(trace):
                    scatter(nodes, u, trace[step - 1])
        for row in range(rows):
            history[row] = free[row] * (shift * u[row] - history[row])
        for index, field in enumerate((u, history, tangents[0], tangents[1])):
            scatter(nodes, field, state[:, index])
        _read_pins(nodes, free, mass, pins[solve])
        stride *= 2
    return solves


@inlined
def _repin(
    u: Vectors, floor: Vectors, slack: float, pull: Vectors, times_pinned: Vectors, rows: int, free: Vectors
) -> bool:
    """Pin the nodes that sank, and release those that are pulled up. Says whether there were any."""
    changed = False
    for row in range(rows):
        stays = if_less(u[row], floor[row] - slack, 0.0, 1.0)
        leaves = if_less(0.0, pull[row], if_less(times_pinned[row], _MOST_PINS, 1.0, 0.0), 0.0)
        change = if_less(0.0, free[row], stays - 1.0, leaves)
        free[row] += change
        times_pinned[row] += if_less(change, 0.0, 1.0, 0.0)
        changed |= any_positive(change * change)
    return changed


@inlined
def _read_pins(nodes: Integers, free: Vectors, mass: Vectors, pins: Flags) -> None:
    for index, node in enumerate(nodes):
        if node >= 0:
            pins[node] = free[0, index] == 0 and mass[0, index] > 0
