"""What a Lévy copula adds to the generator of independent jumps.

With T_i the shift along axis i by that asset's jump, prod T_i - 1 is the sum over sets of assets of prod (T_i - 1).
The single assets give the margins' own generators, whatever the copula. For the larger sets, each layer of the
copula gives a product of the operators E[T_i - 1], which need no compensator.
"""

import math
from collections.abc import Sequence

import numpy as np

from engine.arrays import Complexes, Floats
from engine.baskets.margins import Asset
from engine.baskets.quadrature import gauss_between
from engine.fem.torus.circle import Circle
from engine.models.clayton import ClaytonCopula

_SIZES: Floats = np.logspace(-25, 11, 37, base=3, dtype=np.float64)  # the first panels
_SMALL = 1e-8  # the layers end at about this size of jump
_MOST_SPLITS = 30
_ENTRIES_AT_ONCE = 1 << 18


class JointJumps:
    """A quadrature of the joint jumps that come more often than `rarest` a year. Its steps shrink with `fineness`."""

    def __init__(self, copula: ClaytonCopula, assets: Sequence[Asset], rarest: float, fineness: float) -> None:
        self.copula, self._assets = copula, assets
        near_zero = np.array([_SMALL, -_SMALL, math.e * _SMALL, -math.e * _SMALL])
        tails = np.array([asset.dynamics.tail_integral(near_zero).reshape(2, 2).max(axis=1) for asset in assets])
        self._layers = copula.layers(rarest, max(np.sort(tails[:, 0])[-2], rarest), fineness)
        self.rates = self._layers.rates.copy()
        if len(assets) == 2 and len(self.rates) and tails.min() > 0:
            # With tails like size^-Y, later layers add covariance in a geometric series, which is slow near Y = 2.
            powers = np.maximum(np.log(tails[:, 0] / tails[:, 1]), 1e-3)
            self.rates[-1] /= -math.expm1(self._layers.step / copula.theta * min(1 - (1 / powers).sum(), -1e-9))
        largest_fall = min(max(4 / copula.theta, 0.25), 2.0) / fineness
        self._edges = [[_panels(asset, side, rarest, largest_fall) for side in (1, -1)] for asset in assets]

    def symbols(self, index: int, circle: Circle) -> Complexes:
        """Of E[T - 1] in each layer, given an upward jump plus and then minus given a downward: (2, layers, modes)."""
        up, down = (self._stencils(index, side, circle) for side in (1, -1))
        return circle.symbols(np.array([up + down, up - down]))

    def _stencils(self, index: int, side: int, circle: Circle) -> Floats:
        """E[u(x + Z)] - u(x) is the integral of u'(x + z) times the chance that Z passes z."""
        edges = self._edges[index][side < 0]
        edges = np.union1d(edges, np.arange(0, edges[-1], circle.spacing))  # where the splines have their knots
        sizes, weights = (side * part for part in gauss_between(edges))
        tails = self._assets[index].dynamics.tail_integral(sizes)
        slopes, logs = circle.shifted_slopes(sizes), self._layers.logs
        chunks = np.array_split(logs, 1 + len(logs) * len(sizes) // _ENTRIES_AT_ONCE)
        return np.concatenate([(self.copula.chances(chunk, tails) * weights) @ slopes for chunk in chunks])


def _panels(asset: Asset, side: int, rarest: float, largest_fall: float) -> Floats:
    """Lengths of jumps, between which the log of the tail integral falls by no more than `largest_fall`."""

    def log_tails(lengths: Floats) -> Floats:
        return np.log(np.maximum(asset.dynamics.tail_integral(side * lengths), rarest))

    edges, logs = _SIZES, log_tails(_SIZES)
    for _ in range(_MOST_SPLITS):
        steep = np.flatnonzero(logs[:-1] - logs[1:] > largest_fall)
        if not len(steep):
            break
        middles = (edges[steep] + edges[steep + 1]) / 2
        edges, logs = np.insert(edges, steep + 1, middles), np.insert(logs, steep + 1, log_tails(middles))
    flat = np.count_nonzero(logs > logs[0] - 1e-4)  # finitely many jumps need no grading towards zero
    return edges[flat - 1 : np.count_nonzero(logs > logs[-1]) + 1] if logs[0] > logs[-1] else edges[:1]
