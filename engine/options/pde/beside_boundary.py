"""Where the spots lie from today's exercise boundary, and the errors there that no comparison of solves shows.

Each function of a solution and its table gives the Greeks' errors, as (spots, 5).
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.grading import Focus
from engine.jit import kernel
from engine.options.greek_aims import GREEK_COUNT
from engine.options.pde.greeks import answer_of, reading_of
from engine.options.pde.rollback import Solution
from engine.options.query import GAMMA, GREEKS, RHO, THETA, VEGA

ROUNDING = 5e-16  # of a payoff, over the greater of the spot and the strike
DEEP = 0.1  # peak widths inside the exercise region: more than long steps can move its edge
# The error in time has no steady order next to an exercise boundary, or once two have met.
UNSTEADY_WITHIN, UNSTEADY_SAFETY = 0.3, 3.0  # in peak widths, and a factor on its estimate
LAST_STEPS = 1.5  # that feel a boundary which has passed
_PACE = 1.1  # of a boundary, at most, in deviations over the expiry
_DOUBT = 1.5  # node spacings, within which the true boundary lies
_OFFSET = 0.2  # node spacings, by which it is missed on average over its recent path
_AT_SPOT, _AT_EDGE = 0.03, 0.12  # the scales of the mesh there, as shares of a length
_CLOSING, _CLOSING_LEVELS = 0.55, 2
_EDGE_WEIGHT = 3.0
_MOST_FOCI, _NARROWEST = 40, 1e-8


class Beside(NamedTuple):
    """The x of the spots that lie beside today's exercise boundary, and of its edges there."""

    positions: Floats
    edges: tuple[float, ...]

    def foci(self, length: float, level: int) -> list[Focus]:
        """The first levels close in on the spots, to tell their side. Any closer, gamma would drown in rounding."""
        scale = _AT_SPOT * _CLOSING ** min(level, _CLOSING_LEVELS) * length
        scale = max(scale, float(np.ptp(self.positions)) / _MOST_FOCI, _NARROWEST)
        apart = np.unique(np.round(self.positions / scale), return_index=True)[1]
        at_edges = [Focus(edge, max(_AT_EDGE * length, _NARROWEST), _EDGE_WEIGHT) for edge in self.edges]
        return at_edges + [Focus(at, scale) for at in self.positions[apart].tolist()]


def spots_beside(solution: Solution, within: float) -> Beside | None:
    """Those that may wait, `within` so many peak widths. A mesh gathered there spares much refining."""
    if not len(solution.boundary):
        return None
    positions = solution.problem.positions
    near = ~_pinned_at_spots(solution) & solution.near_boundary(positions, within).any(axis=1)
    near[[row for row, _ in _on_either_side(solution)]] = True
    if not near.any():
        return None
    nearest = np.abs(positions[near, None] - solution.boundary).argmin(axis=1)
    return Beside(positions[near], tuple(solution.boundary[np.unique(nearest)].tolist()))


def surely_exercised(solution: Solution) -> Flags:
    """The spots deep in the exercise region. An error elsewhere only moves its edge, so their value is the payoff."""
    problem = solution.problem
    exercised = _pinned_at_spots(solution)
    exercised &= not problem.frame.moving  # in which exercise may be due only within the first step
    if exercised.any() and len(solution.boundary):
        distances, spacings = _to_boundary(solution)
        least = DEEP * problem.model.peak_width(problem.age)
        exercised &= distances > np.maximum(solution.mesh.line.degree * spacings, least)
    return exercised


def _pinned_at_spots(solution: Solution) -> Flags:
    """Whether the first node at or above each spot is pinned."""
    pinned: Flags = solution.pinned[solution.mesh.line.nodes[:-1].searchsorted(solution.problem.positions)]
    return pinned


def _on_either_side(solution: Solution) -> list[tuple[int, float]]:
    """The spots that may lie on either side of the true boundary, each with the distance that is in doubt."""
    if not len(solution.boundary):
        return []
    distances, spacings = _to_boundary(solution)
    return [(row, _DOUBT * spacings[row]) for row in np.flatnonzero(distances < _DOUBT * spacings).tolist()]


def in_x_beside_boundary(solution: Solution, spots: Floats, table: Floats) -> Floats:
    """A spot that may lie on either side may have the Greeks of either."""
    problem, errors = solution.problem, np.zeros((len(spots), GREEK_COUNT))
    shares = tangent_shares(*_to_boundary(solution), problem.model.deviation(problem.claim.expiry))
    tangents = slice(VEGA + solution.mesh.factors, RHO + 1)  # with a second factor, vega is a derivative across it
    errors[:, tangents.start - 1 :] = solution.mesh.alignment * shares[:, None] * np.abs(table[:, tangents])
    for row, reach in _on_either_side(solution):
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
