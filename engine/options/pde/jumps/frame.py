"""A frame that follows the drift between jumps."""

from dataclasses import replace

import numpy as np

from engine.models.levy import LevyDynamics
from engine.options.pde.frame import Frame
from engine.options.pde.periods import Period

_MESH_FREQUENCY = 30.0  # about the highest that a mesh resolves, over the reciprocal of the deviation
_WIDEST_MARGIN = 1.0


def should_move(cut: Frame, periods: list[Period], model: LevyDynamics, peak_speed: float) -> bool:
    """Where drift outruns smoothing, an American's frame moves too, and the obstacle moves within it."""
    frequency = _MESH_FREQUENCY / model.deviation(cut.claim.expiry)
    smoothing = -cut.claim.expiry * float(model.symbol(np.array([frequency + 0j]))[0].real)
    return cut.moving or (not cut.claim.is_path_dependent and _travel(periods, peak_speed) * frequency > smoothing)


def frame_for(cut: Frame, periods: list[Period], deviation: float, peak_speed: float, *, moving: bool) -> Frame:
    """One that covers `cut` at all times."""
    frame = replace(cut, moving=moving, peak_speed=peak_speed if moving else 0.0)
    shifts = [0.0, *(frame.offset(period.start) - cut.offset(period.start) for period in periods)]
    # With no diffusion, a cut can lie just past where the spot drifts to. Its error must not be smeared that far.
    margin = min((0.0 if moving else _travel(periods, peak_speed)) + deviation, _WIDEST_MARGIN)
    left = cut.left if cut.left_is_barrier else cut.left + min(shifts) - margin
    return replace(frame, left=left, right=cut.right if cut.right_is_barrier else cut.right + max(shifts) + margin)


def _travel(periods: list[Period], peak_speed: float) -> float:
    return sum(abs(peak_speed + period.rate - period.dividend_yield) * period.length for period in periods)
