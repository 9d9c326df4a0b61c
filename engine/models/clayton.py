"""The Clayton Lévy copula, as a mixture of layers within each of which the assets' jumps are independent.

    (sum_i u_i^-theta)^(-1/theta) = integral of prod_i exp(-t u_i^-theta) t^(1/theta - 1) dt / Gamma(1/theta)

So jumps arrive in layer t at the rate t^(1/theta - 1) dt / Gamma(1/theta). One of them takes an asset beyond a size
whose tail integral is u with the chance exp(-t u^-theta). The signs are even, but for their product.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats

_NARROWEST_LAYER = 0.06  # in log(t) / theta; finer ones would resolve more than the sizes' own quadrature does


class Layers(NamedTuple):
    """The trapezoid rule in log t."""

    logs: Floats
    rates: Floats  # of jumps a year
    step: float


class ClaytonCopula(NamedTuple):
    theta: float
    eta: float

    def layers(self, rarest: float, commonest: float, fineness: float) -> Layers:
        """Those that hold the joint jumps whose tail integrals lie between two rates."""
        theta, shape = self.theta, 1 / self.theta
        step = max(1 / math.sqrt(1 + shape / 2), _NARROWEST_LAYER * theta) / fineness
        first = theta * (math.log(rarest) + math.lgamma(1 + shape))
        last = theta * math.log(commonest) + math.log(2 * shape + 20)
        logs = np.arange(first, last, step)
        return Layers(logs, step * np.exp(shape * logs - math.lgamma(shape)), step)

    def chances(self, logs: Floats, tails: Floats) -> Floats:
        """That a jump in each layer passes the size that has each tail integral: (layers, tails)."""
        exponents = np.subtract.outer(logs, self.theta * np.log(np.maximum(tails, 1e-300)))
        chances: Floats = np.exp(-np.exp(np.clip(exponents, -50, 5.5)))  # the clip avoids slow subnormal numbers
        return chances

    @property
    def sign_bias(self) -> float:
        """The mean of the product of all the signs."""
        return 2 * self.eta - 1
