"""How far the mesh in x is dilated on each line in v.

The exercise boundary lies about as far from the strike as the root of the variance. On a mesh that follows it, it
crosses few lines, and the solution is far smoother in v. The figures were fitted on random sweeps.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.fem.mapped_line import MappedLine
from engine.jit import kernel
from engine.models.heston import HestonDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.heston.difficulty import Difficulty

_POWER = 0.51
_POWER_PER_SKEW = 0.28  # the boundary follows the tail that is out of the money
_POWER_PER_DEPTH = 0.06  # away from the boundary, the price is smoother with less dilation
_OFFSET_PER_HASTE, _OFFSET_WITH_DIVIDENDS = -0.45, 1.4  # in its log, and as a factor
_CROWDING_PER_SKEW, _CROWDING_PER_DEPTH, _CROWDING_PER_HASTE = 0.9, 0.35, 0.38  # in its log
_MOST_CROWDING = 2.5
_INFLOW, _FORGETTING, _FLOOR = 0.77, 0.6, 0.26  # of the offset: see `dilation_for`


class Dilation(NamedTuple):
    """g(v) = ((v + offset) / (v0 + offset)) ^ power."""

    v0: float
    offset: float
    power: float
    crowding: float = 1.0  # a factor on that of the lines around v0

    def at(self, variance: float) -> float:
        return float(((variance + self.offset) / (self.v0 + self.offset)) ** self.power)

    def on(self, line: MappedLine) -> Floats:
        """At the nodes, scaled so that their interpolant is 1 at v0."""
        return _at_nodes(line.nodes, line.at_centre, self.offset, self.power)


NO_DILATION = Dilation(0.0, 1.0, 0.0)


def dilation_for(claim: Claim, model: HestonDynamics, difficulty: Difficulty, start: float) -> Dilation:
    """The boundary's `start` does not move with the variance, so the further out it is, the less there is to follow.

    The offset is the variance that mean reversion brings in before v0 is forgotten, and a share of the mean one.
    With haste it shrinks, as the boundary then nears a perpetual option's, which follows today's variance.
    """
    variance = model.mean_variance(claim.expiry)
    inflow = model.kappa * model.theta / (1 / claim.expiry + _FORGETTING * model.kappa)
    skew, depth, haste = difficulty.skew, difficulty.depth, difficulty.haste
    power = max(_POWER + _POWER_PER_SKEW * skew + _POWER_PER_DEPTH * depth, 0.0)
    power /= 1 + start**2 / (4 * variance * claim.expiry)
    offset = (_INFLOW * inflow + _FLOOR * variance) * math.exp(_OFFSET_PER_HASTE * haste)
    offset *= _OFFSET_WITH_DIVIDENDS if claim.dividends else 1.0
    crowding = math.exp(_CROWDING_PER_SKEW * skew + _CROWDING_PER_DEPTH * depth + _CROWDING_PER_HASTE * haste)
    return Dilation(float(model.v0), offset, power, min(crowding, _MOST_CROWDING))


@kernel
def _at_nodes(variances: Floats, at_centre: Floats, offset: float, power: float) -> Floats:
    dilation, central, total = np.empty(len(variances)), 0.0, 0.0
    for node in range(len(variances)):
        dilation[node] = (variances[node] + offset) ** power
        central, total = central + at_centre[node] * dilation[node], total + at_centre[node]
    for node in range(len(variances)):
        dilation[node] *= total / central
    return dilation
