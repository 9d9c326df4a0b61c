"""Contours for Fourier integrals: z(t) = -i/2 + (sinh(t + i angle) - i sin(angle)) / 2.

They cross the imaginary axis midway between the payoff's poles, then lean into the half-plane where exp(i z k)
decays. That turns a far strike's oscillation into decay, and the trapezoid rule in t converges exponentially.
"""

import math

import numpy as np

from engine.arrays import Complexes, Floats, Integers
from engine.jit import kernel

ANGLES = (0.0, math.pi / 8, -math.pi / 8, math.pi / 32, -math.pi / 32)
PROBE_STEP = 0.75
_PROBES = 56  # out to |z| = 1e17
_NEGLIGIBLE = -36.0  # log of the integrand, relative to the spot, below which it is cut off
_FAINT = -20.0  # below this, with the payoff's 1 / z, its oscillation need not be resolved
_MAX_GROWTH = 2.0  # in the log; more would cost digits to cancellation


def contour(angle: float, times: Floats) -> tuple[Complexes, Complexes]:
    """z and dz/dt."""
    turned = times + 1j * angle
    return (np.sinh(turned) - 1j * (1 + math.sin(angle))) / 2, np.cosh(turned) / 2


PROBES = np.concatenate([contour(angle, PROBE_STEP * np.arange(_PROBES, dtype=np.float64))[0] for angle in ANGLES])


@kernel
def choose_contours(probes: Complexes, exponents: Complexes, log_moneyness: Floats) -> tuple[Integers, Floats, Floats]:
    """For each strike, the index of the angle along which the integrand turns least, the t at which it ends,
    and its fastest turning in radians per unit of t.

    `exponents` holds the model's characteristic exponent at `probes`, which is PROBES.
    """
    choices, ends = np.zeros(len(log_moneyness), np.int64), np.empty(len(log_moneyness))
    speeds = np.empty(len(log_moneyness))
    for strike, moneyness in enumerate(log_moneyness):
        least = math.inf
        for angle in range(len(probes) // _PROBES):
            start = angle * _PROBES
            last = 0
            growth = 0.0
            turning = 0.0
            speed = 0.0
            previous = first = exponents[start] + (1j * probes[start] - 1) * moneyness
            for index in range(1, _PROBES):
                current = exponents[start + index] + (1j * probes[start + index] - 1) * moneyness
                if not current.real <= first.real + growth:
                    growth = current.real - first.real if math.isfinite(current.real) else math.inf
                if previous.real > _NEGLIGIBLE or current.real > _NEGLIGIBLE:
                    last = index
                    turning += abs(current.imag - previous.imag)
                if previous.real > _FAINT:
                    speed = max(speed, abs(current.imag - previous.imag) / PROBE_STEP)
                previous = current
            if angle == 0 or (growth <= _MAX_GROWTH and turning < least):
                least = turning
                choices[strike] = angle
                ends[strike] = PROBE_STEP * max(last, 1)
                speeds[strike] = speed
    return choices, ends, speeds
