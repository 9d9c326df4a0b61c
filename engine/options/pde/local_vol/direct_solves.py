"""The four solves of `direct`, and their readings.

Three have the higher degree, with all the steps, a half and a quarter of them. The last has a lower degree and half
the steps.
"""

import math
from typing import Any

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.line import probes_around
from engine.fem.lobatto import element
from engine.fem.recovery import recover
from engine.jit import kernel
from engine.models.local_vol import sample_surface
from engine.options.pde.local_vol.steps import counts_between, dates_in, times_of
from engine.options.pde.local_vol.tuning import PECLETS
from engine.solvers.line import line_bdf
from engine.solvers.line.condensation import DEGREE
from engine.solvers.line.line_bdf import COLUMNS, IN_DRIFT, IN_ROOT, RATE, VALUE
from engine.solvers.line.line_operator import REFERENCES
from engine.solvers.richardson import worst_errors

FULL, HALF, QUARTER, LOWER = range(4)
NODES, SPOTS, PAYOFFS = range(3)

Surface = tuple[Floats, Floats, Floats, Floats]  # its times, spots and volatilities, and the times of its kinks
# The vertices; the degrees; NODES, SPOTS and PAYOFFS for each degree; and each solve's state and pins.
Mesh = tuple[Floats, tuple[int, int], Floats, Floats, Flags]

_NO_BARRIERS: Any = np.False_, np.False_  # as literals, they would compile the march a second time
_PLACES = np.array([np.resize(element(max(degree, 1)).nodes, DEGREE) for degree in range(DEGREE + 1)])  # by degree

# The rows of the readings: w, its derivatives, and w as the solve with all the steps has it.
LEVEL, SLOPE, BEND, IN_EXPIRY, RHO, VEGA, UNEXTRAPOLATED = range(7)

# For each: the order of its derivative in x, its column of the state, and 1 if it is extrapolated. The bend's error in
# time is less than the noise of extrapolating it.
_SOURCES = (
    *((0, VALUE, 1), (1, VALUE, 1), (2, VALUE, 0), (0, RATE, 1)),
    *((0, IN_DRIFT, 0), (0, IN_ROOT, 0), (0, VALUE, 0)),
)


@kernel
def at_expiry(
    vertices: Floats, degrees: tuple[int, int], payoff: tuple[float, float, float, float], tilt: int
) -> tuple[Floats, Floats, Flags]:
    """The payoff is its side, slope, level and cash. At expiry x is the log-spot in every frame."""
    (side, slope, level, cash), elements = payoff, len(vertices) - 1
    count = elements * DEGREE + 1
    grids, states = np.zeros((3, 2, count)), np.zeros((4, count, COLUMNS))
    for line, degree in enumerate(degrees):
        for cell in range(elements + 1):
            for local in range(degree if cell < elements else 1):
                x = vertices[cell] + ((vertices[cell + 1] - vertices[cell]) * _PLACES[degree, local] if local else 0.0)
                node, spot = cell * degree + local, math.exp(x)
                value = ((slope * spot + level if side * x > 0 else 0.0) + cash) / (spot if tilt else 1.0)
                grids[NODES, line, node], grids[SPOTS, line, node], grids[PAYOFFS, line, node] = x, spot, value
                for solve in range(line * LOWER, LOWER + line):
                    states[solve, node, VALUE] = value
    return grids, states, np.zeros((4, count), np.bool_)


@kernel
def advance(
    surface: Surface,
    mesh: Mesh,
    obstacles: Floats,
    equation: line_bdf.Terms,
    span: tuple[float, float, int],
    slack: float,
) -> int:
    """Back to today. The span is the expiry, its steps at level 0, and the level. Returns the steps."""
    (surface_times, surface_spots, vols, kinks), (vertices, degrees, grids, states, pins) = surface, mesh
    expiry, steps, level = span
    dates = dates_in(0.0, expiry, kinks)
    rows = sample_surface(surface_times, surface_spots, vols, dates, surface_spots)[0]
    times = times_of(dates, counts_between(dates, rows, steps), level)
    for line, degree in enumerate(degrees):
        first, stop, spots = line * LOWER, LOWER + line, grids[SPOTS, line, : (len(vertices) - 1) * degree + 1]
        roots = sample_surface(surface_times, surface_spots, vols, dates, spots)[0]
        line_bdf.march(
            (vertices, REFERENCES[degree].copy(), equation, PECLETS[line], expiry - dates, roots),
            (obstacles[line], _NO_BARRIERS, slack),
            times,
            1 + line,
            states[first:stop],
            pins[first:stop],
            vols[:0],
        )
    return len(times) - 1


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
