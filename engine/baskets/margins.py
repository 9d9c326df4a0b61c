"""Each asset on its own, in a frame that moves with its drift, so that the equation has no convection."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Complexes, Floats
from engine.models.levy import LevyDynamics
from engine.models.levy_family import levy_dynamics
from engine.models.merton import MertonDynamics
from engine.schema.basket_model import Margin
from engine.schema.models import BlackScholes

_NARROWEST = 1e-9  # stands in for a deviation of zero
_FREQUENCIES = 1.15 ** np.arange(-10.0, 50.0)  # over the reciprocal of the deviation


@dataclass(frozen=True)
class Asset:
    """Its coordinate is y = log(spot / forward) - drift x time, which is 0 today."""

    dynamics: LevyDynamics
    expiry: float

    @classmethod
    def of(cls, model: Margin, expiry: float) -> "Asset":
        if not isinstance(model, BlackScholes) and (dynamics := levy_dynamics(model)).jump_variance > 0:
            return cls(dynamics, expiry)
        return cls(MertonDynamics(model.sigma, 0.0, 0.0, 0.0), expiry)

    @property
    def has_jumps(self) -> bool:
        return self.dynamics.jump_variance > 0

    @cached_property
    def deviation(self) -> float:
        return max(self.dynamics.deviation(self.expiry), _NARROWEST)

    @cached_property
    def drift(self) -> float:
        """The speed of the peak of the density."""
        return self._speed(self.frequency_damped_by(1.0))

    @cached_property
    def mean_drift(self) -> float:
        return self._speed(1e-5 * min(1 / self.deviation, *self.dynamics.decay_rates))

    def jump_symbol(self, frequencies: Floats) -> Complexes:
        """Of the generator in y, without its diffusion."""
        symbols = self.dynamics.symbol(frequencies.astype(np.complex128))
        return symbols + frequencies * (self.dynamics.diffusion**2 / 2 * frequencies - 1j * self.drift)

    def local_likeness(self, spacing: float, degree: int) -> tuple[float, float]:
        """The a and b for which a u'' + b u' acts as the jumps do on the ripple of splines with these cells."""
        harmonics = np.arange(1.0, 9.0)
        frequencies, energies = 2 * math.pi / spacing * harmonics, harmonics ** (-2 * degree - 2)
        mean = complex(energies @ self.jump_symbol(frequencies))
        return max(-mean.real, 0.0) / float(energies @ frequencies**2), mean.imag / float(energies @ frequencies)

    def frequency_damped_by(self, exponent: float) -> float:
        """The frequency beyond which waves shrink by exp(-exponent) before expiry; a high one if there is none."""
        return float(self._frequencies[self._damping < exponent].max(initial=self._frequencies[0]))

    def survival(self, frequency: float, diffusion_share: float) -> float:
        """The most that is left at expiry of a wave of this frequency or more, under a share of the diffusion."""
        pitch = self.dynamics.pitch
        comb = 2 * math.pi / pitch * math.ceil(frequency * pitch / (2 * math.pi)) if pitch else frequency
        frequencies = np.append(self._frequencies[self._frequencies > frequency], [frequency, comb])
        diffusion = diffusion_share * (self.dynamics.diffusion * frequencies) ** 2 / 2
        return math.exp(min(self.expiry * float((self.jump_symbol(frequencies).real - diffusion).max()), 0.0))

    @cached_property
    def _frequencies(self) -> Floats:
        return _FREQUENCIES / self.deviation

    @cached_property
    def _damping(self) -> Floats:
        return -self.expiry * self.dynamics.symbol(self._frequencies.astype(np.complex128)).real

    def _speed(self, frequency: float) -> float:
        return float(self.dynamics.symbol(np.array([frequency], np.complex128))[0].imag) / frequency
