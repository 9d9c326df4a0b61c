"""The composite Gauss rule for integrals over a payoff's levels and over the sizes of jumps."""

import numpy as np

from engine.arrays import Floats

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def gauss_between(edges: Floats) -> tuple[Floats, Floats]:
    """Points and weights, four to each panel between increasing edges."""
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + _POINTS)).ravel(), (halves * _WEIGHTS).ravel()
