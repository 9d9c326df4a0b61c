"""How far a difference between two solves is trusted as an error, and how fast that error should fall.

An error of order p is 1 / (1.5^p - 1) times the difference from a neighbour: 2 at first order, 0.8 at second, and
0.25 at fourth. First order is what is left where the payoff's kink outlives the diffusion.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.baskets.plan import COARSENING, Plan
from engine.baskets.problem import Problem

_PROBE = 0.6  # cells to either side of the spot
_WIDEST_CELL = 1.0  # in the log of a spot

# Pairs of the multiple that is taken, and the order that is expected.
_ROUGH = 2.5, 2.0
_SMOOTH = {1: (1.1, 2.0), 3: (0.5, 8.0)}  # by degree; before their asymptote, cubics gain more than sixth order
_COARSE_SCALE = 0.5, 6.0
_TIME = 1.5, 2.5
_COPULA = 2.0, 3.0
_FREE_BOUNDARY = 1.5, 2.0
_RIDGE = 3.0, 2.0  # exercise along it ends between two nodes, so its error falls unevenly
_SPLITTING = 2.5, 1.5


def trusts_and_orders(problem: Problem, plan: Plan) -> tuple[Floats, Floats]:
    """For each of the plan's neighbours."""
    space, scale, time = _SMOOTH[problem.solver.degree], _COARSE_SCALE, _TIME
    if problem.american:
        space = scale = _RIDGE if problem.has_ridge else _FREE_BOUNDARY
        time = _SPLITTING
    smooth = np.array([*[space] * len(plan.cells), time, scale, _COPULA]).T
    rough = np.array([np.maximum(smooth[0], _ROUGH[0]), np.minimum(smooth[1], _ROUGH[1])])
    shares = []
    for factor in (COARSENING, 0.5):  # the trust rests on the neighbours, and the order on the grids to come
        coarse = factor * problem.lengths / plan.cells
        shares.append([*roughness(problem, coarse / plan.ratios), 0.0, roughness(problem, coarse).max(), 0.0])
    trusts, orders = smooth + (rough - smooth) * shares
    return trusts, orders


def blind_errors(problem: Problem, plan: Plan) -> Floats:
    """For each axis. Cells that are wider than the density and the payoff's own bend all give one wrong price."""
    spacings = problem.lengths / plan.sizes
    if spacings.max() <= _WIDEST_CELL:
        return np.zeros_like(spacings)
    return np.where((spacings > _WIDEST_CELL) & (roughness(problem, spacings) >= 1), problem.domain.stake, 0.0)


def roughness(problem: Problem, spacings: Floats) -> Floats:
    """From 0 to 1 for each axis, by how much is left today of the waves that are too short for these cells."""
    pairs = zip(problem.assets, spacings, strict=True)
    return np.minimum([3 * asset.survival(math.pi / spacing, problem.smoothing_share) for asset, spacing in pairs], 1.0)


def probes(problem: Problem, plan: Plan) -> list[Floats]:
    """Along each axis, the spot and points around it at both scales, since two solves may agree at one by chance."""
    pairs = zip(problem.lengths / plan.cells, plan.ratios, strict=True)
    offsets = [np.unique([spacing, spacing / ratio]) for spacing, ratio in pairs]
    return [_PROBE * np.array([0.0, *sizes, *-sizes]) for sizes in offsets]
