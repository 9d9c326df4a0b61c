"""The Kronecker system of each period."""

import numpy as np

from engine.arrays import Floats
from engine.fem.line import Line
from engine.fem.mapped_line import MappedLine
from engine.options.pde.jumps import JumpOperator
from engine.options.pde.problem import Problem
from engine.options.schedule import Period
from engine.solvers.kronecker import Kronecker

_TANGENT_WEIGHT = 0.02  # keeps tangents from ruling the Krylov space that they share with the value


class Assembly:
    """The tangents are in the rate, then in the model's parameters, each multiplied by its entry of `scales`."""

    def __init__(self, problem: Problem, line: Line, variances: MappedLine, *, rho: bool, parameters: bool) -> None:
        model, expiry, self._frame = problem.model, problem.claim.expiry, problem.frame
        self._along = _with_still_ends(line.weak_derivatives(lumped=problem.constrained), line)
        self._across, scales = model.generator(variances, self._frame.tilt, derivatives=parameters), []
        if rho:
            in_rate = np.multiply.outer([[self._frame.tilt - 1.0, 1.0, 0.0]], np.eye(len(variances.nodes)))
            self._across = np.concatenate([self._across[:1], in_rate, self._across[1:]])
            scales.append(model.deviation(expiry) / expiry)
        if parameters:
            scales += model.parameter_scales(expiry)
        jumps, self.jumps = problem.jumps, None
        self._jump_drift = self._jump_rate = self._frame_speed = 0.0
        if jumps:
            own = [_TANGENT_WEIGHT * scale for scale in jumps.parameter_scales(expiry)] if parameters else []
            scales += jumps.parameter_scales(expiry)[: len(own)]
            self._across = np.concatenate([self._across, np.zeros((len(own), *self._across.shape[1:]))])
            # An explicit step is more accurate with the loss of paths to jumps beside their gain.
            self._jump_rate = 0.0 if problem.constrained else jumps.rate(self._frame.tilt)
            self._jump_drift, self._frame_speed = jumps.drift, jumps.frame_speed
            self.jumps = JumpOperator(self._frame, jumps, line, self._along, self._jump_rate, len(scales), own)
        self.scales = _TANGENT_WEIGHT * np.array(scales)
        self._across[1:] *= self.scales[:, None, None, None]

    def system(self, period: Period) -> Kronecker:
        """The model's generator plus drift w_x + (tilt drift - rate) w. `jumps` holds the rest of any jumps."""
        drift = -self._frame_speed if self._frame.moving else period.rate - period.dividend_yield
        system = Kronecker.of(self._along, self._across)
        diagonals = system.across[0].reshape(3, -1)[:, :: system.across.shape[-1] + 1]
        diagonals[0] += self._frame.tilt * drift - period.rate - self._jump_rate
        diagonals[1] += drift + self._jump_drift
        return system


def _with_still_ends(along: Floats, line: Line) -> Floats:
    """Leave only a lumped mass in the two end rows, so that a far end evolves with no x-derivatives."""
    for end in (0, -1):
        along[:, end, end] = 0.0
        along[0, end, end, end] = line.widths[end] * line.reference.weights[end]
    return along
