"""Kernels of a distance, as polynomials on panels. A table holds values at Gauss points: (..., panels, POINTS)."""

import numpy as np
from numpy.polynomial import polynomial

from engine.arrays import Floats
from engine.fem.lobatto import gauss_rule

POINTS = 9  # on panels that double in length, the moments of a power law are then good to 1e-11


def monomials_of(nodes: Floats) -> Floats:
    """[power, node]: the coefficients of each Lagrange polynomial of nodes in [0, 1], in powers of 2 t - 1."""
    return np.linalg.inv(np.vander(2 * nodes - 1, increasing=True)).astype(np.float64)


_NODES, _WEIGHTS = gauss_rule(POINTS)
_MONOMIALS = monomials_of(_NODES)
_TO_THE_END = polynomial.polyval(2 * _NODES - 1, polynomial.polyint(_MONOMIALS, lbnd=1, scl=-0.5))  # [node, from]


class Panels:
    """The panels between increasing edges."""

    def __init__(self, edges: Floats) -> None:
        self.edges, self._widths = edges, np.diff(edges)[:, None]
        self.points, self.weights = edges[:-1, None] + self._widths * _NODES, self._widths * _WEIGHTS

    def integrals(self, table: Floats) -> Floats:
        """Over each panel."""
        integrals: Floats = (table * self.weights).sum(axis=-1)
        return integrals

    def tail(self, table: Floats) -> Floats:
        """The table of integrals from each point to the last edge."""
        later = np.zeros(table.shape[:-1])
        later[..., :-1] = np.cumsum(self.integrals(table)[..., :0:-1], axis=-1)[..., ::-1]
        tails: Floats = later[..., None] + self._widths * (table @ _TO_THE_END)
        return tails

    def monomials(self, table: Floats) -> Floats:
        """The coefficients on each panel, in powers of a coordinate that runs from -1 to 1."""
        return table @ _MONOMIALS.T

    def evaluate(self, table: Floats, distances: Floats) -> Floats:
        """(..., distances)."""
        panel = self.edges[1:-1].searchsorted(distances)
        local = 2 * (distances - self.edges[panel]) / self._widths[panel, 0] - 1
        coefficients = self.monomials(table)
        values = np.zeros((*table.shape[:-2], len(distances)))
        for power in reversed(range(POINTS)):
            values = values * local + coefficients[..., panel, power]
        return values
