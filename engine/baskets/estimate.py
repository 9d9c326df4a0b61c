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
_SPARSE_SCALE = 2.0, 3.0  # a kink that slants across the axes is the worst case for a sparse space
_TIME = 1.5, 2.5
_COPULA = 2.0, 3.0
_FREE_BOUNDARY = 1.5, 2.0
_RIDGE = 3.0, 2.0  # exercise along it ends between two nodes, so its error falls unevenly
_SPLITTING = 2.5, 1.5


def trusts_and_orders(problem: Problem, plan: Plan) -> tuple[Floats, Floats]:
    """For each of the plan's neighbours."""
    space, scale, time = _SMOOTH[problem.solver.degree], _COARSE_SCALE, _TIME
    if plan.method == "wavelet":
        scale = _SPARSE_SCALE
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
    """For each direction, what a plan and its neighbours may all miss, so that no difference shows it."""
    count, spacings = len(plan.cells), problem.lengths / plan.sizes
    errors = np.zeros(count + 3)
    if spacings.max() > _WIDEST_CELL:  # wider than the payoff's own bend, which is fatal unless the density is too
        errors[:count] = problem.domain.stake * ((spacings > _WIDEST_CELL) & (roughness(problem, spacings) >= 1))
    for index, asset in enumerate(problem.assets):
        if not asset.dynamics.pitch:
            continue
        # A comb sums the kink by the trapezoid rule, which is out by at most pitch^2 / 12 x density x slope.
        frequency = 2 * math.pi / asset.dynamics.pitch
        depth = asset.survival(frequency * (1 - 1e-9), problem.smoothing_share)
        slope = problem.size * np.abs(problem.payoff.normals(np.log(problem.spots))[:, index]).max()
        effect = depth * asset.dynamics.pitch**2 / 12 / asset.deviation * slope
        errors[index] += effect * (asset.dynamics.pitch < 3 * spacings[index])
        # Its teeth also move through the frame, and Crank and Nicolson's steps lag by phase^3 / (12 steps^2).
        phase = problem.expiry * abs(asset.jump_symbol(np.array([2 * frequency]))[0].imag)
        errors[count] += effect * min(phase**3 / (12 * plan.steps**2), 1.0)
    return errors


def roughness(problem: Problem, spacings: Floats) -> Floats:
    """From 0 to 1 for each axis, by how much is left today of the waves that are too short for these cells."""
    pairs = zip(problem.assets, spacings, strict=True)
    return np.minimum([3 * asset.survival(math.pi / spacing, problem.smoothing_share) for asset, spacing in pairs], 1.0)


def probes(problem: Problem, plan: Plan) -> list[Floats]:
    """Along each axis, the spot and points around it at both scales, since two solves may agree at one by chance."""
    pairs = zip(problem.lengths / plan.cells, plan.ratios, strict=True)
    offsets = [np.unique([spacing, spacing / ratio]) for spacing, ratio in pairs]
    return [_PROBE * np.array([0.0, *sizes, *-sizes]) for sizes in offsets]
