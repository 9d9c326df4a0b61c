"""The error estimate on a line. In space it comes from a lower degree on the same mesh, which tests every element.

Two solves can agree at one point by chance, so they are compared at probes all around it, and the worst counts.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.fem.line import probes_around
from engine.fem.recovery import recover
from engine.jit import kernel
from engine.options.pde.local_vol.march import FULL, HALF, LOWER, NODES, QUARTER, Mesh
from engine.solvers.line.line_bdf import IN_DRIFT, IN_ROOT, RATE, VALUE
from engine.solvers.richardson import worst_errors

# The rows of the readings: w, its derivatives, and w as the solve with all the steps has it.
LEVEL, SLOPE, BEND, IN_EXPIRY, RHO, VEGA, UNEXTRAPOLATED = range(7)

# For each: the order of its derivative in x, its column of the state, and 1 if it is extrapolated. The bend's error in
# time is less than the noise of extrapolating it.
_SOURCES = (
    *((0, VALUE, 1), (1, VALUE, 1), (2, VALUE, 0), (0, RATE, 1)),
    *((0, IN_DRIFT, 0), (0, IN_ROOT, 0), (0, VALUE, 0)),
)


@kernel
def read(
    mesh: Mesh, kinks: Floats, positions: Floats, tilt: int, steps: int, safety: float, fixed: float
) -> tuple[Floats, Floats, Floats]:
    """The readings, as (rows, spots), and the two arrays of an `Assessment`. All are times the numeraire."""
    vertices, degrees, grids, states, pins = mesh
    probes, readings = probes_around(vertices, positions), np.zeros((len(_SOURCES), len(positions)))
    values, parts = np.empty((len(states), *probes.shape)), np.zeros((2, len(positions)))
    fences = pins.copy()  # the third derivative jumps at a kink, so no polynomial should reach across one
    for kink in kinks:
        vertex = np.searchsorted(vertices, kink)
        for solve in range(len(states) if vertex < len(vertices) and vertices[vertex] == kink else 0):
            fences[solve, vertex * degrees[solve // LOWER]] = True
    for spot, position in enumerate(positions):
        numeraire = math.exp(tilt * position)
        for solve in range(len(states)):
            line = solve // LOWER
            nodes = grids[NODES, line, : (len(vertices) - 1) * degrees[line] + 1]
            found = recover(nodes, states[solve], fences[solve], probes[spot], degrees[line] + 3)
            for probe in range(probes.shape[1]):
                values[solve, spot, probe] = numeraire * found[0, probe, VALUE]
            for row, (order, column, is_extrapolated) in enumerate(_SOURCES):
                weight = (solve == FULL) + is_extrapolated * ((solve == FULL) - (solve == HALF)) / 3
                if weight:
                    readings[row, spot] += weight * numeraire * found[order, 0, column]
        for probe in range(probes.shape[1]):
            change = abs(values[HALF, spot, probe] - values[LOWER, spot, probe])
            parts[0, spot] = np.maximum(parts[0, spot], safety * change)  # which keeps a NaN
    for spot, error in enumerate(worst_errors(values[FULL], values[HALF], values[QUARTER], steps)):
        parts[1, spot] = error
    return readings, parts, np.full(len(positions), fixed)
