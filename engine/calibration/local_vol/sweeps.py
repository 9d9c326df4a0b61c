"""The kernels of `dupire.py`: the march forward in time, and its adjoint back."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.jit import kernel
from engine.solvers.simd.vectors import add_multiple


class Mesh(NamedTuple):
    strikes: Floats  # k at the inner nodes
    masses: Floats  # M, before it is divided by vol^2
    couplings: Floats  # A couples inner nodes i - 1 and i by -couplings[i]; there is one more than there are nodes
    centre: int  # the node at k = 1
    weights: Floats  # a0, a1 and a2 of each step


class Grid(NamedTuple):
    """Where each step finds its volatilities on the surface."""

    spots: Floats
    forwards: Floats  # at each step
    rows: Floats  # each step's place among the surface's times, with a fraction


class Trace(NamedTuple):
    """What the adjoint needs of a march: (steps, nodes)."""

    masses: Floats  # M, with two more steps of zeros
    pivots: Floats  # their reciprocals
    pulls: Floats  # minus the derivative of each equation in its own vol


@kernel
def forward(mesh: Mesh, grid: Grid, surface: Floats) -> tuple[Floats, Trace]:
    """u at each step and node."""
    steps = len(grid.forwards)
    nodes = len(mesh.strikes)
    couplings = mesh.couplings
    values, masses = np.zeros((steps, nodes)), np.zeros((steps + 2, nodes))
    pivots, pulls = np.zeros((steps, nodes)), np.zeros((steps, nodes))
    columns, shares, history, vols = np.empty(nodes, np.int64), np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for step in range(1, steps):
        row, later, late = _locate(mesh, grid, step, len(surface), columns, shares)
        a0, a1, a2 = mesh.weights[step]
        pivot, carried = 0.0, 0.0
        for node in range(nodes):
            column, share = columns[node], shares[node]
            early_vol = (1 - share) * surface[row, column] + share * surface[row, column + 1]
            late_vol = (1 - share) * surface[later, column] + share * surface[later, column + 1]
            vols[node] = (1 - late) * early_vol + late * late_vol
            mass = masses[step, node] = mesh.masses[node] / vols[node] ** 2
            history[node] = a1 * values[step - 1, node] + a2 * values[max(step - 2, 0), node]
            carried = 0.5 * (node == mesh.centre) - mass * history[node] + couplings[node] * pivot * carried
            pivot = 1 / (a0 * mass + couplings[node] + couplings[node + 1] - couplings[node] ** 2 * pivot)
            values[step, node], pivots[step, node] = carried, pivot
        value = 0.0
        for node in range(nodes - 1, -1, -1):
            value = (values[step, node] + couplings[node + 1] * value) * pivots[step, node]
            values[step, node] = value = value if abs(value) > 1e-100 else 0.0  # subnormal numbers are slow
            pulls[step, node] = 2 * masses[step, node] * (a0 * value + history[node]) / vols[node]
    return values, Trace(masses, pivots, pulls)


@kernel
def adjoint(
    mesh: Mesh, grid: Grid, trace: Trace, ends: Integers, first: Integers, loads: Floats, slopes: Floats
) -> None:
    """Add to `slopes` (times, spots, quotes) the derivatives of the sums loads[q] . u[ends[q], first[q]:][:4]."""
    nodes = len(mesh.strikes)
    count = len(ends)
    couplings = mesh.couplings
    masses, pivots, pulls = trace
    duals = np.zeros((3, nodes + 2, count))  # of three steps in turn, between two rows of zeros
    columns, shares = np.empty(nodes, np.int64), np.empty(nodes)
    for step in range(ends.max(), 0, -1):
        dual, next_dual, last_dual = duals[step % 3], duals[(step + 1) % 3], duals[(step + 2) % 3]
        for node in range(nodes):
            from_next = mesh.weights[step + 1, 1] * masses[step + 1, node]
            from_last = mesh.weights[step + 2, 2] * masses[step + 2, node]
            for quote in range(count):
                dual[node + 1, quote] = -from_next * next_dual[node + 1, quote] - from_last * last_dual[node + 1, quote]
        for quote in range(count):
            for local in range(4 if ends[quote] == step else 0):
                dual[first[quote] + local + 1, quote] += loads[quote, local]
        for node in range(1, nodes):
            add_multiple(dual[node + 1], couplings[node] * pivots[step, node - 1], dual[node])
        row, later, late = _locate(mesh, grid, step, len(slopes), columns, shares)
        for node in range(nodes - 1, -1, -1):
            own, above, coupling, pivot = dual[node + 1], dual[node + 2], couplings[node + 1], pivots[step, node]
            for quote in range(count):
                own[quote] = (own[quote] + coupling * above[quote]) * pivot + 1e-100
            if pulls[step, node] != 0:
                for column, share in ((columns[node], 1 - shares[node]), (columns[node] + 1, shares[node])):
                    add_multiple(slopes[row, column], pulls[step, node] * share * (1 - late), own)
                    add_multiple(slopes[later, column], pulls[step, node] * share * late, own)


@kernel
def _locate(mesh: Mesh, grid: Grid, step: int, rows: int, columns: Integers, shares: Floats) -> tuple[int, int, float]:
    """Fill in each node's cell among the spots and its share of the way across. Return the same for the time."""
    spots, column = grid.spots, 0
    for node in range(len(mesh.strikes)):
        spot = grid.forwards[step] * mesh.strikes[node]
        while column < len(spots) - 2 and spot > spots[column + 1]:
            column += 1
        columns[node] = column
        shares[node] = min(max((spot - spots[column]) / (spots[column + 1] - spots[column]), 0.0), 1.0)
    row = int(grid.rows[step])
    return row, min(row + 1, rows - 1), grid.rows[step] - row
