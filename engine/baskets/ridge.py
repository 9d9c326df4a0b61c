"""An American put on the greater of two assets, or call on the lesser, whose payoff peaks along a ridge.

The holder exercises on the ridge, so the price has a kink there at all times. Splines across it, or a ridge that
moves between nodes, would converge at first order. Here the cells are square, the two frames move as one, and the
ridge runs along a diagonal of nodes. The diffusion is on the linear triangles of that diagonal, with a lumped mass.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.interpolate import RectBivariateSpline

from engine.arrays import Complexes, Floats
from engine.baskets.exercise import march_with_exercise
from engine.baskets.generator import Generator
from engine.baskets.payoffs import Pause
from engine.baskets.plan import Plan
from engine.baskets.problem import Problem
from engine.fem.torus.grid import Torus

_PATCH = np.arange(-2, 4)  # nodes around a point's cell that it is read from
_BUMP = 1e-4  # of a cell, for slopes


def solve_on_ridge(
    problem: Problem, generator: Generator, plan: Plan, probes: Sequence[Floats], pause: Pause
) -> Floats:
    """Today's values and slopes at the probes, as from Torus.read."""
    axes = [generator.axis(index, plan.cells[0], 1) for index in range(2)]
    first, second = (axis.circle for axis in axes)
    spacing = first.spacing
    weighted = np.log(problem.spots * problem.payoff.weights)
    gap = (weighted[1] + second.start - weighted[0] - first.start) / spacing
    ridge = round(gap)  # the first asset's index less the second's, on the ridge
    torus = Torus((replace(first, start=first.start + (gap - ridge) * spacing), second))

    jumps = generator.symbol(axes, pause) - generator.local_symbol(axes)
    angles = np.ix_(first.angles, second.angles)
    weight = problem.expiry / plan.steps / 2
    still = 1 + weight * (jumps + _triangle_diffusion(problem.covariance, *angles) / spacing**2)
    parting = 1j * (np.sin(angles[0]) - np.sin(angles[1])) / spacing  # the convection of frames that part

    def log_spots(time: float) -> list[Floats]:
        lead = problem.lead(time)
        return problem.log_spots(time, [torus.nodes[0] - lead, torus.nodes[1] + lead])

    @lru_cache(maxsize=1)
    def inverse(speed: float) -> Complexes:
        return torus.fold(1 / (still - weight * speed * parting))

    def solve(load: Floats, start: float, end: float) -> Floats:
        pause()
        speed = (problem.lead(end) - problem.lead(start)) / (end - start)
        return torus.values(torus.transform(load) * inverse(round(speed, 9)))

    values = problem.discount(problem.expiry) * problem.payoff.smoothed(log_spots(problem.expiry), pause)
    values = march_with_exercise(problem, values, plan.steps, solve, log_spots)

    rows, columns = ((places - nodes[0]) / spacing for places, nodes in zip(probes, torus.nodes, strict=True))
    table = np.pad([[_read(values, ridge, row, column) for column in columns] for row in rows], (0, 1))
    for down, right in ((1, 0), (0, 1)):
        ends = [_read(values, ridge, rows[0] + bump * down, columns[0] + bump * right) for bump in (_BUMP, -_BUMP)]
        table[-down, -right] = (ends[0] - ends[1]) / (2 * _BUMP * spacing)
    return table


def _triangle_diffusion(covariance: Floats, first: Floats, second: Floats) -> Floats:
    """Second differences along each axis and the diagonal: across the ridge, that reaches one node and no further."""
    (along_first, mixed), (_, along_second) = covariance
    bends = [2 * np.sin(angles / 2) ** 2 for angles in (first, second, first + second)]
    symbol: Floats = (along_first - mixed) * bends[0] + (along_second - mixed) * bends[1] + mixed * bends[2]
    return symbol


def _read(values: Floats, ridge: int, row: float, column: float) -> float:
    """Between the nodes, from those on the point's own side of the ridge."""
    diagonals, columns = math.floor(row - column) + _PATCH, math.floor(column) + _PATCH
    diagonals += max(ridge - diagonals[0], 0) if row - column >= ridge else min(ridge - diagonals[-1], 0)
    patch = values[np.add.outer(diagonals, columns) % len(values), columns % len(values)]
    return float(RectBivariateSpline(diagonals, columns, patch).ev(row - column, column))
