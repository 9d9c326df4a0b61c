"""What Bates's jumps add to a problem, and their operator on one mesh. They move x alone, whatever the variance."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Floats
from engine.context import PricingError
from engine.fem.line import Line
from engine.fem.profiles import add_blocks
from engine.models.bates import BatesDynamics
from engine.options.pde.frame import Frame
from engine.options.pde.jumps.generator import Generator, layout_of
from engine.options.pde.jumps.ripple import JumpRipple
from engine.solvers.skyline import matrix as skyline

MOST_EXPECTED_JUMPS = 250  # with early exercise, whose steps must be shorter than the time between jumps
_PARAMETERS = ("intensity", "jump_mean", "jump_std")


class Jumps(NamedTuple):
    model: BatesDynamics
    ripple: JumpRipple | None

    @property
    def drift(self) -> float:
        """Between jumps, which makes up for their mean."""
        return -self.model.intensity * math.expm1(self.model.jump_mean + self.model.jump_std**2 / 2)

    def rate(self, tilt: int) -> float:
        """Of the jumps that w feels."""
        return self.model.intensity - tilt * self.drift

    def parameter_scales(self, time: float) -> list[float]:
        """Changes in the intensity and in a jump's mean and deviation that each reshape the distribution noticeably."""
        size = max(math.hypot(self.model.jump_mean, self.model.jump_std), self.model.heston.deviation(time))
        return [max(self.model.intensity, 1 / time), size, size]

    def require_few(self, tilt: int, expiry: float) -> None:
        if (expected := self.rate(tilt) * expiry) > MOST_EXPECTED_JUMPS:
            raise PricingError(
                f"Early exercise under bates is limited to {MOST_EXPECTED_JUMPS} expected jumps, and these inputs "
                f"amount to {expected:.4g}. Lower model.intensity, and add the variance lost to v0 and theta."
            )


class JumpOperator:
    """The jumps' generator, less the part that the Kronecker system takes: drift w_x - rate w.

    `along` is that system's matrices in x. With `scales`, the last three of the `tangents` are the jumps' parameters.
    """

    def __init__(
        self, frame: Frame, jumps: Jumps, line: Line, along: Floats, rate: float, tangents: int, scales: list[float]
    ) -> None:
        self._layout, self._scales = layout_of(line), [1.0, *scales]
        self._first_tangent = tangents - len(scales) + 1
        self._generator = Generator(frame, jumps.model.jumps, line, self._layout, _PARAMETERS[: len(scales)])
        add_blocks(self._layout.profile, rate * along[0] - jumps.drift * along[1], line.degree, self._generator.near[0])
        self._near = [self._matrix(values) for values in self._generator.near]

    def flops(self, columns: int) -> float:
        """Of a product."""
        return columns * (10.0 * skyline.entries(self._layout.profile) + self._layout.remote_flops)

    def __call__(self, tangent: int, field: Floats) -> Floats:
        operator = tangent - self._first_tangent + 1 if tangent else 0
        if tangent and operator < 1:
            return np.zeros_like(field)
        product: Floats = self._near[operator] @ field
        if self._layout.cells:
            product += self._generator.remote(operator, field)
        return self._scales[operator] * product if operator else product

    def _matrix(self, values: Floats) -> Floats | csr_array:
        first, stop, origin = self._layout.profile
        if not self._layout.cells:
            return values.reshape(len(first), -1)
        columns = np.arange(len(values)) - np.repeat(origin, stop - first)
        return csr_array((values, columns, np.append(origin + first, len(values))))
