"""Lognormal jumps of the price, as a dense matrix on the price nodes."""

import numpy as np
from scipy.linalg import expm

from engine.arrays import Floats
from engine.fem.line import Line
from engine.storage.prices import Jumps

_KEPT_SPANS = 12


class JumpStep:
    """A jump that leaves the mesh stops at its end. `compensation` is the drift that undoes the jumps' mean."""

    def __init__(self, line: Line, jumps: Jumps) -> None:
        size = len(line.nodes)
        draws = np.linspace(-6, 6 + jumps.std, 4 * size + 1) if jumps.std else np.zeros(1)
        weights = np.exp(-(draws**2) / 2)
        factors = np.exp(jumps.mean + jumps.std * draws)
        identity = np.eye(size)
        landings = np.array([weights @ line.evaluate(identity, node * factors) for node in line.nodes])
        self._generator = jumps.intensity * (landings / weights.sum() - identity)
        self.compensation: Floats = -self._generator @ line.nodes
        self._matrices: dict[float, Floats] = {}

    def matrix(self, span: float) -> Floats:
        """The expectation over any number of jumps in `span`."""
        key = round(float(span), 13)  # NumPy's own rounding costs as much as a small step
        if key not in self._matrices:
            if len(self._matrices) == _KEPT_SPANS:
                del self._matrices[next(iter(self._matrices))]
            self._matrices[key] = expm(span * self._generator)
        return self._matrices[key]
