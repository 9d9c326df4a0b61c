"""Jumps of nearly one size repeat every kink at equal gaps, unless a diffusion blurs the copies together.

Meshes that are too coarse for those teeth all average them out, and so agree on a wrong price.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.fem.grading import Focus
from engine.fem.line import Line
from engine.models.bates import BatesDynamics
from engine.models.levy import LevyDynamics
from engine.models.merton import MertonDynamics
from engine.options.pde.periods import Period

_DEVIATIONS = 4.0  # around the spots and the strike, within which teeth matter
_FOCI = 30
_WIDEST = 0.7  # of an element that feels the teeth, in pitches


class JumpRipple(NamedTuple):
    pitch: float
    amplitude: float  # that the teeth leave in the price, in units of the strike
    left: float
    right: float

    def foci(self) -> list[Focus]:
        scale = max(self.pitch, (self.right - self.left) / _FOCI)
        return [Focus(at, scale) for at in np.arange(self.left, self.right + scale, scale).tolist()]

    def hidden_by(self, line: Line) -> float:
        """The error that a comparison with coarser meshes would not show."""
        among = (line.vertices[1:] > self.left) & (line.vertices[:-1] < self.right)
        return self.amplitude if line.widths[among].max(initial=0.0) > _WIDEST * self.pitch else 0.0

    def hidden_by_steps(self, travel: float, steps: int, *, second_order: bool) -> float:
        """Steps that let the teeth move far damp them out."""
        return self.amplitude if abs(travel) > steps * self.pitch * (0.02 if second_order else 0.25) else 0.0


def ripple_amplitude(model: LevyDynamics | BatesDynamics, periods: list[Period], *, kink: bool) -> float:
    """About what the teeth add to a unit kink, or else a unit step, that the next event leaves."""
    if not (isinstance(model, MertonDynamics | BatesDynamics) and model.pitch):
        return 0.0
    age = next((period.end for period in reversed(periods) if period.events), periods[0].end)
    frequency = 2 * math.pi / model.pitch
    in_step = model.intensity * age * math.exp(-((frequency * model.jump_std) ** 2) / 2)  # jumps that keep the phase
    revival = -math.expm1(-in_step) * math.exp(model.exponent(age, np.array([frequency + 0j]), 1)[0, 0].real)
    return revival * min(model.pitch / model.deviation(age), 1.0) * (model.pitch / 10 if kink else 1.0)


def ripple_around(
    positions: Floats, model: LevyDynamics | BatesDynamics, expiry: float, amplitude: float
) -> JumpRipple:
    reach = _DEVIATIONS * model.deviation(expiry) + model.pitch
    return JumpRipple(
        model.pitch, amplitude, min(float(positions.min()), 0.0) - reach, max(float(positions.max()), 0.0) + reach
    )
