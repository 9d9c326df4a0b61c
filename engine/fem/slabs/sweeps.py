"""The primal and dual solves through the slabs, and the dual-weighted residuals of each cell.

The dual is one degree higher than the primal in space and in time. Tested with it, the residuals sum to exactly the
change in the goal from the primal to a solution of that higher degree.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from engine.arrays import Floats
from engine.fem.line import Line
from engine.fem.slabs.slab import GAUSS, LineEquation, Slab, SlabSystem, at_start


def forward(slabs: Sequence[Slab], equation: LineEquation, degree: int, modes: int) -> Iterator[Floats]:
    """The field of each slab in turn."""
    earlier = None
    for slab in slabs:
        load = _inflow(slab.lines[degree], equation, earlier, modes)
        field = SlabSystem(slab, equation, degree, modes).solve(load, equation.end_modes(slab, modes))
        earlier = slab.lines[degree], field
        yield field


def backward(
    slabs: Sequence[Slab], equation: LineEquation, modes: int, goals: Sequence[Mapping[int, Floats]]
) -> Iterator[tuple[int, SlabSystem, Floats]]:
    """The quadratic duals, a column for each goal, from the last slab to the first.

    A goal gives its value on each (node, mode) of the slabs that it looks at.
    """
    later = None
    for index in reversed(range(len(slabs))):
        line = slabs[index].lines[2]
        system = SlabSystem(slabs[index], equation, 2, modes)
        load = np.zeros((len(line.nodes), modes, len(goals)))
        if later:
            load += _carried(line, *later)[:, None]
        for column, goal in enumerate(goals):
            load[:, :, column] += goal.get(index, 0.0)
        dual = system.solve(load, transposed=True)
        later = line, at_start(modes) @ dual
        yield index, system, dual


def weighted_residuals(
    slabs: Sequence[Slab], equation: LineEquation, fields: Sequence[Floats], goals: Sequence[Mapping[int, Floats]]
) -> Iterator[tuple[Floats, Floats]]:
    """From the last slab to the first: each cell's error in space, (cells, goals), and the slab's in time, (goals).

    The residual vanishes on the primal's own space. What is left of the dual is the highest mode in time, and each
    cell's bubble in the other modes.
    """
    modes = fields[0].shape[1] + 1
    for index, system, dual in backward(slabs, equation, modes, goals):
        earlier = (slabs[index - 1].lines[1], fields[index - 1]) if index else None
        primal = raised(fields[index])
        primal[[0, -1]] = equation.end_modes(slabs[index], modes)  # so that the error of the data counts too
        residual = _inflow(slabs[index].lines[2], equation, earlier, modes) - system.product(primal)
        bubbles = dual[1::2] - (dual[:-1:2] + dual[2::2]) / 2
        in_space = (residual[1::2] * bubbles)[:, :-1].sum(axis=1)
        yield in_space, residual.ravel() @ dual.reshape(residual.size, -1) - in_space.sum(axis=0)


def raised(field: Floats) -> Floats:
    """A linear field as a quadratic one with one more mode."""
    same = np.zeros((2 * len(field) - 1, field.shape[1] + 1, 1))
    same[::2, :-1], same[1::2, :-1] = field, (field[:-1] + field[1:]) / 2
    return same


def _inflow(line: Line, equation: LineEquation, earlier: tuple[Line, Floats] | None, modes: int) -> Floats:
    """The load that the slab before, or the initial data, puts on a slab."""
    if earlier:
        moments = _carried(line, earlier[0], earlier[1].sum(axis=1))
    else:
        points, weights = line.quadrature(GAUSS + 1)
        moments = line.moments(points, weights, equation.initial(points)[:, None])
    return moments[:, None] * at_start(modes)[:, None]


def _carried(line: Line, source: Line, values: Floats) -> Floats:
    """The exact integrals against a line's shapes of a function on another line."""
    points, weights = line.quadrature(GAUSS, None if source.vertices is line.vertices else source.vertices)
    return line.moments(points, weights, source.evaluate(values, points))
