"""Reads values off solutions, at probes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.recovery import recover
from engine.jit import kernel
from engine.options.pde.frame import Frame
from engine.options.pde.rollback import Solution
from engine.solvers.simd.vectors import dot


class Probes(NamedTuple):
    positions: Floats  # (quantities, probes)
    variances: Floats | None = None  # each position is read at all of them; by default, at today's
    weights: Floats | float = 1.0
    floored: bool = True  # by the payoff, if that may be taken now


def reader(frame: Frame, probes: Probes) -> Callable[[Solution], Floats]:
    """From any of today's solutions to its weighted values: (quantities, probes x variances)."""
    positions, variances = probes.positions.ravel(), probes.variances
    numeraire = frame.numeraire(positions)
    floor = numeraire - np.inf
    if probes.floored and variances is None and frame.claim.exercisable_now:
        floor = frame.claim.payoff(frame.spots(positions, 0.0))

    def read(solution: Solution) -> Floats:
        mesh = solution.mesh
        fences = mesh.kinks | solution.pinned if variances is None else mesh.kinks
        along = mesh.line.nodes, mesh.line.degree + 3, fences, mesh.dilation
        values = _read(*along, solution.layer, mesh.across(variances), positions, numeraire, floor)
        return probes.weights * values.reshape(len(probes.positions), -1)

    return read


@kernel
def _read(
    nodes: Floats,
    stencil: int,
    fences: Flags,
    dilation: Floats,
    layer: Floats,
    weights: Floats,
    positions: Floats,
    numeraire: Floats,
    floor: Floats,
) -> Floats:
    """A column for each row of `weights`, which interpolates across the lines."""
    values, points = np.empty((len(positions), len(weights))), np.empty(len(positions))
    for column in range(len(weights)):
        along, own_dilation = np.zeros((len(nodes), 1)), dot(weights[column], dilation)
        for node in range(len(nodes)):
            along[node, 0] = dot(weights[column], layer[node, 0])
        for index in range(len(points)):
            points[index] = positions[index] / own_dilation
        recovered = recover(nodes, along, fences, points, stencil)
        for index in range(len(points)):
            values[index, column] = np.maximum(recovered[0, index, 0] * numeraire[index], floor[index])
    return values
