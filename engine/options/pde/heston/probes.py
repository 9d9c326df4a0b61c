"""Where solves are compared. Two can agree at one point by chance, so each spot has a row of probes."""

import numpy as np

from engine.arrays import Floats
from engine.options.pde.domain import FINEST
from engine.options.pde.heston.estimate import Values
from engine.options.pde.heston.problem import Problem
from engine.options.pde.heston.solution import Solution, reader
from engine.options.pde.heston.solves import Solves
from engine.solvers.refinement import Levels

_V_PROBES = np.array([0.0, -0.5, 0.5])  # in spacings of the nodes around v0
_ON_THE_WAY = np.array([0.25, 0.55, 0.8])  # shares of the distance to the exercise boundary
_FADING, _FADING_PER_DEVIATION = 1.5, 1.2  # of the log of a probe's weight, over the whole of that distance


def values_around(problem: Problem, solves: Solves, positions: Floats, solution: Solution) -> Values:
    """At probes that suit the mesh of `solution`."""
    probes = solution.line.probes(positions)
    if not problem.constrained:
        return values_at(problem, solves, probes, _near_v0(problem, solution))
    at_v0 = np.array([problem.model.v0], float)
    if not problem.tuning.in_both:
        return values_at(problem, solves, probes, at_v0)
    further, weights = _towards_boundary(problem, solution, positions)
    weights = np.concatenate([np.ones(probes.shape), weights], axis=1)
    return values_at(problem, solves, np.concatenate([probes, further], axis=1), at_v0, weights)


def values_at(
    problem: Problem, solves: Solves, positions: Floats, variances: Floats, weights: Floats | float = 1.0
) -> Values:
    """A row for each row of `positions`, with all the variances."""
    read, known = reader(problem, positions.ravel(), variances), dict[Levels, Floats]()

    def values(*levels: int) -> Floats:
        if levels not in known:
            known[levels] = weights * read(solves.at(levels)).reshape(len(positions), -1)
        return known[levels]

    return values


def _near_v0(problem: Problem, solution: Solution) -> Floats:
    v0, nodes = problem.model.v0, solution.variances.nodes
    before = nodes[1:-1].searchsorted(v0)
    probes: Floats = np.maximum(v0 + (nodes[before + 1] - nodes[before]) * _V_PROBES, 0.0)
    return probes


def _towards_boundary(problem: Problem, solution: Solution, positions: Floats) -> tuple[Floats, Floats]:
    """Probes and their weights. The error arises at the boundary, and fades on its way to the spot.

    By then it is so smooth that all the probes around the spot can agree by chance at once.
    """
    deviation = max(problem.model.deviation(problem.claim.expiry), FINEST)
    boundary, ends = solution.boundary, solution.line.vertices
    ways = np.full((len(positions), 1), problem.claim.payoff.side * deviation)
    if len(boundary):
        ways[:, 0] = boundary[np.abs(boundary - positions[:, None]).argmin(axis=1)] - positions
    probes = np.minimum(np.maximum(positions[:, None] + ways * _ON_THE_WAY, ends[0]), ends[-1])
    return probes, np.exp((-_FADING - _FADING_PER_DEVIATION / deviation * np.abs(ways)) * _ON_THE_WAY)
