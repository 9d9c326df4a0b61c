"""BDF2 on a line for u' = s(t, x)^2 / 2 P u + drift Q u - decay u, above an obstacle.

P and Q come from elements of one degree with the mass lumped and divided out. They are stored by rows, as
(nodes, 2 x degree + 1) with the diagonal in the middle. The rows are eliminated in order, and those before the first
changed pin are kept, so the side that is never pinned should come first.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.jit import inlined, kernel
from engine.solvers.simd import entry

_FREE_ITERATIONS = 8


class Diffusion(NamedTuple):
    """s is linear in time between the `times`, at which `roots` gives it at each node."""

    bands: Floats  # (2, nodes, 2 x degree + 1): P and Q
    times: Floats
    roots: Floats
    drift: float
    decay: float
    decay_slope: float  # the first tangent is in a parameter that adds 1 to the drift, and this to the decay


@kernel
def bands_of(matrices: Floats, slope_in_p: float) -> Floats:
    """P = u'' + slope_in_p u' and Q = u', from `Line.weak_derivatives`. The two end rows stay zero."""
    _, elements, local, _ = matrices.shape
    degree = local - 1
    bands, mass = np.zeros((2, elements * degree + 1, 2 * degree + 1)), np.zeros(elements * degree + 1)
    for element in range(elements):
        for test in range(local):
            mass[element * degree + test] += matrices[0, element, test, test]
    for element in range(elements):
        for test in range(element == 0, local - (element == elements - 1)):
            row = element * degree + test
            for trial in range(local):
                slope, bend = matrices[1, element, test, trial], matrices[2, element, test, trial]
                bands[0, row, degree + trial - test] += (bend + slope_in_p * slope) / mass[row]
                bands[1, row, degree + trial - test] += slope / mass[row]
    return bands


@kernel
def march(
    equation: Diffusion, times: Floats, obstacle: Floats, held: Flags, slack: float, fields: Floats, trace: Floats
) -> tuple[Floats, Flags, int]:
    """Advance `fields` in place: u, then any tangents, the second of which is in a shift of s.

    `trace` takes u after each step, if it has rows. Returns u', the pins, and the solves that it took.
    """
    bands, knots, roots, drift, decay, decay_slope = equation
    count, nodes = fields.shape
    previous, history, factors = fields.copy(), np.empty_like(fields), np.empty(bands.shape[1:])
    root, pinned, rate, forward = np.empty(nodes), held.copy(), np.empty(nodes), np.empty(nodes)
    knot, solves = 0, 0
    for step in range(len(times) - 1):
        length = times[step + 1] - times[step]
        ratio = length / (times[step] - times[step - 1]) if step > 0 else 0.0
        shift = (1 + 2 * ratio) / ((1 + ratio) * length)
        newer, older = (1 + ratio) / length, ratio**2 / ((1 + ratio) * length)
        for index in range(count):
            for node in range(nodes):
                history[index, node] = newer * fields[index, node] - older * previous[index, node]
                previous[index, node] = fields[index, node]
        while knot < len(knots) - 2 and times[step + 1] > knots[knot + 1]:
            knot += 1
        weight = (times[step + 1] - knots[knot]) / (knots[knot + 1] - knots[knot])
        for node in range(nodes):
            root[node] = roots[knot, node] + weight * (roots[knot + 1, node] - roots[knot, node])
            pinned[node] = held[node] or fields[0, node] <= obstacle[node]
        solves += count - 1
        solves += _step(
            bands, root, drift, shift + decay, obstacle, held, slack, history, fields, pinned, factors, forward
        )
        for tangent in range(1, count):
            for node in range(nodes):
                if tangent == 1:
                    history[1, node] += _row_product(bands[1], node, fields) - decay_slope * fields[0, node]
                else:
                    history[2, node] += root[node] * _row_product(bands[0], node, fields)
                forward[node] = 0.0 if pinned[node] else _reduced(factors, node, history[tangent, node], forward)
            _substitute(factors, pinned, forward, fields, tangent)
        for node in range(nodes):
            rate[node] = 0.0 if pinned[node] else shift * fields[0, node] - history[0, node]
            if len(trace):
                trace[step, node] = fields[0, node]
    return rate, pinned, solves


@inlined
def _step(
    bands: Floats,
    root: Floats,
    drift: float,
    shift: float,
    obstacle: Floats,
    held: Flags,
    slack: float,
    history: Floats,
    fields: Floats,
    pinned: Flags,
    factors: Floats,
    forward: Floats,
) -> int:
    """An active set. A node that is pinned again and again in one step stays so, which ends any cycle."""
    nodes, first, solves, repins = len(root), 0, 0, 0
    while first < nodes:
        for node in range(first, nodes):
            if pinned[node]:
                forward[node] = fields[0, node] if held[node] else obstacle[node]
            else:
                _eliminate_row(bands, node, root[node] ** 2 / 2, drift, shift, pinned, factors)
                forward[node] = _reduced(factors, node, history[0, node], forward)
        _substitute(factors, pinned, forward, fields, 0)
        first, solves, repinned = nodes, solves + 1, False
        for node in range(nodes - 1, -1, -1):
            if not pinned[node]:
                if fields[0, node] < obstacle[node] - slack:
                    pinned[node], first, repinned = True, node, True
            elif not held[node] and repins < _FREE_ITERATIONS:
                pull = history[0, node] - shift * fields[0, node] + drift * _row_product(bands[1], node, fields)
                if pull + root[node] ** 2 / 2 * _row_product(bands[0], node, fields) > slack * shift:
                    pinned[node], first = False, node
        repins += repinned
    return solves


@inlined
def _columns(band: Floats, row: int) -> tuple[int, int]:
    """The first column of the row's elements, and the one after their last."""
    degree = band.shape[1] // 2
    local = int(np.uint32(row) % np.uint32(degree))
    return max(row - (local if local else degree), 0), min(row - local + degree + 1, len(band))


@inlined
def _row_product(band: Floats, row: int, fields: Floats) -> float:
    first, stop = _columns(band, row)
    total, origin = 0.0, band.shape[1] // 2 - row
    for column in range(first, stop):
        total += entry(band, row, origin + column) * entry(fields, 0, column)
    return total


@inlined
def _eliminate_row(
    bands: Floats, row: int, diffusion: float, drift: float, shift: float, pinned: Flags, factors: Floats
) -> None:
    """One row of L and U, with the reciprocal of the pivot on the diagonal. A pinned row is the identity's."""
    degree = factors.shape[1] // 2
    for slot in range(2 * degree + 1):
        factors[row, slot] = -diffusion * bands[0, row, slot] - drift * bands[1, row, slot]
    factors[row, degree] += shift
    for pivot in range(_columns(factors, row)[0], row):
        if not pinned[np.uint32(pivot)]:
            slot = degree + pivot - row
            multiplier = entry(factors, row, slot) * entry(factors, pivot, degree)
            factors[np.uint32(row), np.uint32(slot)] = multiplier
            for offset in range(1, degree + 1):
                factors[np.uint32(row), np.uint32(slot + offset)] -= multiplier * entry(factors, pivot, degree + offset)
    factors[row, degree] = 1 / factors[row, degree]


@inlined
def _reduced(factors: Floats, row: int, right_side: float, forward: Floats) -> float:
    origin = factors.shape[1] // 2 - row
    for column in range(_columns(factors, row)[0], row):
        right_side -= entry(factors, row, origin + column) * forward[np.uint32(column)]
    return right_side


@inlined
def _substitute(factors: Floats, pinned: Flags, forward: Floats, fields: Floats, index: int) -> None:
    degree = factors.shape[1] // 2
    for row in range(len(forward) - 1, -1, -1):
        value = forward[row]
        if not pinned[row]:
            for column in range(_columns(factors, row)[1] - 1, row, -1):
                value -= entry(factors, row, degree + column - row) * entry(fields, index, column)
            value *= entry(factors, row, degree)
        fields[index, row] = value
