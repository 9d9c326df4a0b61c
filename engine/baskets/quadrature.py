"""The composite Gauss rule for integrals over a payoff's levels and over the sizes of jumps."""

import numpy as np

from engine.arrays import Floats
from engine.fem.lobatto import gauss_rule

_POINTS, _WEIGHTS = gauss_rule(4)


def gauss_between(edges: Floats) -> tuple[Floats, Floats]:
    """Points and weights, four to each panel between increasing edges."""
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * _POINTS).ravel(), (widths * _WEIGHTS).ravel()
