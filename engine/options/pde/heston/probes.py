"""Where solves are compared. Two can agree at one point by chance, so each spot has a row of probes."""

import numpy as np

from engine.arrays import Floats
from engine.options.pde.domain import FINEST
from engine.options.pde.heston.problem import HestonProblem
from engine.options.pde.readings import Probes
from engine.options.pde.rollback import Solution

_V_PROBES = np.array([0.0, -0.5, 0.5])  # in spacings of the nodes around v0
_ON_THE_WAY = np.array([0.25, 0.55, 0.8])  # shares of the distance to the exercise boundary
_FADING, _FADING_PER_DEVIATION = 1.5, 1.2  # of the log of a probe's weight, over the whole of that distance


def probes_for(problem: HestonProblem, solution: Solution, variances: Floats) -> Probes:
    """Those that suit the mesh of `solution`, which has these nodes in v."""
    around = solution.mesh.line.probes(problem.positions)
    if not problem.constrained:
        return Probes(around, _near(problem.model.v0, variances))
    if not problem.tuning.in_both:
        return Probes(around)
    further, weights = _towards_boundary(problem, solution, problem.positions)
    return Probes(np.hstack([around, further]), weights=np.hstack([np.ones(around.shape), weights]))


def _near(v0: float, nodes: Floats) -> Floats:
    before = nodes[1:-1].searchsorted(v0)
    probes: Floats = np.maximum(v0 + (nodes[before + 1] - nodes[before]) * _V_PROBES, 0.0)
    return probes


def _towards_boundary(problem: HestonProblem, solution: Solution, positions: Floats) -> tuple[Floats, Floats]:
    """Probes and their weights. The error arises at the boundary, and fades on its way to the spot.

    By then it is so smooth that all the probes around the spot can agree by chance at once.
    """
    deviation = max(problem.model.deviation(problem.claim.expiry), FINEST)
    boundary, ends = solution.boundary, solution.mesh.line.vertices
    ways = np.full((len(positions), 1), problem.claim.payoff.side * deviation)
    if len(boundary):
        ways[:, 0] = boundary[np.abs(boundary - positions[:, None]).argmin(axis=1)] - positions
    probes = np.minimum(np.maximum(positions[:, None] + ways * _ON_THE_WAY, ends[0]), ends[-1])
    return probes, np.exp((-_FADING - _FADING_PER_DEVIATION / deviation * np.abs(ways)) * _ON_THE_WAY)
