"""The four solves of `direct`, and their readings.

Three have the higher degree, with all the steps, a half and a quarter of them. The last has a lower degree and half
the steps.
"""

import math
from typing import Any

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.lobatto import element
from engine.fem.recovery import recover
from engine.jit import kernel
from engine.models.local_vol import sample_surface
from engine.options import query
from engine.options.pde.local_vol.steps import counts_between, dates_in, times_of
from engine.options.pde.local_vol.tuning import PECLETS
from engine.solvers.line import line_bdf
from engine.solvers.line.condensation import DEGREE
from engine.solvers.line.line_bdf import COLUMNS, IN_DRIFT, IN_ROOT, RATE, VALUE
from engine.solvers.line.line_operator import REFERENCES

FULL, HALF, QUARTER, LOWER = range(4)
NODES, SPOTS, PAYOFFS = range(3)

Surface = tuple[Floats, Floats, Floats, Floats]  # its times, spots and volatilities, and the times of its kinks
# The vertices; the degrees; NODES, SPOTS and PAYOFFS for each degree; and each solve's state and pins.
Mesh = tuple[Floats, tuple[int, int], Floats, Floats, Flags]

_NO_BARRIERS: Any = np.False_, np.False_  # as literals, they would compile the march a second time
_EVERY: Any = np.int64(1)  # as would this stride
_PLACES = np.array([np.resize(element(max(degree, 1)).nodes, DEGREE) for degree in range(DEGREE + 1)])  # by degree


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
        spots = grids[SPOTS, line, : (len(vertices) - 1) * degree + 1]
        roots = sample_surface(surface_times, surface_spots, vols, dates, spots)[0]
        own = vertices, REFERENCES[degree].copy(), equation, PECLETS[line], expiry - dates, roots
        # Only the first solve of a march has tangents, and all but the one with a quarter of the steps need them.
        for first, stop in [(LOWER, LOWER + 1)] if line else [(FULL, HALF), (HALF, LOWER)]:
            steps_to = times if first == FULL else times[::2].copy()
            constraint = (obstacles[line], kinks[:0], 0.0), _NO_BARRIERS, slack
            line_bdf.march(own, constraint, steps_to, _EVERY, states[first:stop], pins[first:stop], vols[:0])
    return len(times) - 1


@kernel
def read(mesh: Mesh, kinks: Floats, probes: Floats, spots: Floats, tilt: int, speed: float) -> tuple[Floats, Floats]:
    """Each solve's w at the probes, and its table at their spots, in a frame that moves at `speed`."""
    vertices, degrees, grids, states, pins = mesh
    values, tables = np.empty((len(states), 1, len(probes))), np.empty((len(states), len(probes), query.COLUMNS))
    fences = pins.copy()  # the third derivative jumps at a kink, so no polynomial should reach across one
    for kink in kinks:
        vertex = np.searchsorted(vertices, kink)
        for solve in range(len(states) if vertex < len(vertices) and vertices[vertex] == kink else 0):
            fences[solve, vertex * degrees[solve // LOWER]] = True
    for solve in range(len(states)):
        line = solve // LOWER
        nodes = grids[NODES, line, : (len(vertices) - 1) * degrees[line] + 1]
        found = recover(nodes, states[solve], fences[solve], probes, degrees[line] + 3)
        for probe, spot in enumerate(spots):
            numeraire, row, w = math.exp(tilt * probes[probe]), tables[solve, probe], found[:, probe, VALUE]
            slope = numeraire * (w[1] + tilt * w[0])
            values[solve, 0, probe], row[query.VALUE] = w[0], numeraire * w[0]
            row[query.DELTA] = slope / spot
            row[query.GAMMA] = numeraire * (w[2] + (2 * tilt - 1) * w[1]) / spot**2
            row[query.THETA] = -speed * slope - numeraire * found[0, probe, RATE]
            row[query.VEGA] = numeraire * found[0, probe, IN_ROOT]
            row[query.RHO] = numeraire * found[0, probe, IN_DRIFT]
    return values, tables
