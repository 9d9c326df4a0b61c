"""Errors of the Greeks beside today's exercise boundary that all the solves share, so that no comparison shows them.

Each function of a solution and its table gives errors as (spots, 5).
"""

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.options.greek_aims import GREEK_COUNT
from engine.options.pde.greeks import answer_of, reading_of
from engine.options.pde.rollback import Solution
from engine.options.query import GAMMA, GREEKS, RHO, THETA, VEGA

LAST_STEPS = 1.5  # that feel a boundary which has passed
_PACE = 1.1  # of a boundary, at most, in deviations over the expiry
_DOUBT = 1.5  # node spacings, within which the true boundary lies
_OFFSET = 0.2  # node spacings, by which it is missed on average over its recent path


def on_either_side(solution: Solution) -> list[tuple[int, float]]:
    """The spots that may lie on either side of the true boundary, each with the distance that is in doubt."""
    if not len(solution.boundary):
        return []
    distances, spacings = _to_boundary(solution)
    return [(row, _DOUBT * spacings[row]) for row in np.flatnonzero(distances < _DOUBT * spacings).tolist()]


def in_x_beside_boundary(solution: Solution, spots: Floats, table: Floats) -> Floats:
    """A spot that may lie on either side may have the Greeks of either."""
    problem, errors = solution.problem, np.zeros((len(spots), GREEK_COUNT))
    shares = tangent_shares(*_to_boundary(solution), problem.model.deviation(problem.claim.expiry))
    errors[:, VEGA - 1 :] = shares[:, None] * np.abs(table[:, VEGA : RHO + 1])
    for row, reach in on_either_side(solution):
        ends = spots[row] * np.exp([-reach, reach])
        around = answer_of(problem, reading_of(solution, ends[problem.claim.alive(ends)], 0))
        errors[row] += np.abs(around[:, GREEKS] - table[row, GREEKS]).max(axis=0, initial=0.0)
    return errors


def in_time_beside_boundary(solution: Solution, spots: Floats, table: Floats) -> Floats:
    """A spot that the boundary has only just left gets too little theta, and so too little gamma.

    At a distance d from the boundary, theta is its pace times d S^2 gamma.
    """
    problem, errors = solution.problem, np.zeros((len(spots), GREEK_COUNT))
    deviation = problem.model.deviation(problem.claim.expiry)
    distances = _to_boundary(solution)[0] / deviation
    shares = 2 * _PACE * distances * np.maximum(1 - distances * solution.steps / LAST_STEPS, 0.0)
    errors[:, GAMMA - 1] = shares * np.abs(table[:, GAMMA])
    errors[:, THETA - 1] = errors[:, GAMMA - 1] * (spots * deviation) ** 2 / (2 * problem.claim.expiry)
    return errors


@kernel
def tangent_shares(distances: Floats, spacings: Floats, deviation: float) -> Floats:
    """The relative error of vega and rho. They grow linearly from the boundary, but from a pinned node in a solve."""
    shares: Floats = _OFFSET * spacings / np.maximum(distances, spacings) * np.exp(-distances / deviation)
    return shares


def _to_boundary(solution: Solution) -> tuple[Floats, Floats]:
    """For each spot, the distance to the nearest edge of the exercise region, and the spacing of the nodes there."""
    line, positions = solution.mesh.line, solution.problem.positions
    edges = solution.boundary[np.abs(positions[:, None] - solution.boundary).argmin(axis=1)]
    return np.abs(positions - edges), line.widths[line.vertices[1:-1].searchsorted(edges)] / line.degree
