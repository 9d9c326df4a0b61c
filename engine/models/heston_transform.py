"""Heston's characteristic exponent, log E[exp(i z X)] with X = log(S_T / forward), in a form stable as sigma -> 0.

    s = z^2 + i z,  beta = kappa - i rho sigma z,  D = sqrt(beta^2 + sigma^2 s),
    r = (beta - D) / sigma^2 = -s / (beta + D),  y = (1 - exp(-D T)) / (2 D),  g = sigma^2 r y,
    exponent = kappa theta r (T - 2 y log(1 + g) / g) + v0 B,  B = -s y / (1 + g).

The logarithm stays on its principal branch, as only exp(-D T) with Re D >= 0 appears.
"""

import cmath
import math

import numpy as np

from engine.arrays import Complexes
from engine.jit import kernel

Parameters = tuple[float, float, float, float, float]  # v0, kappa, theta, sigma, rho

ROWS = 7  # the exponent, then its derivatives in expiry and in the five parameters


@kernel
def exponent(parameters: Parameters, expiry: float, points: Complexes, rows: int) -> Complexes:
    """The first `rows` of the ROWS, at each point: (rows, points). `rows` is 1, 3 or 7."""
    v0, kappa, theta, sigma, rho = parameters
    values = np.empty((rows, len(points)), np.complex128)
    for index in range(len(points)):
        z = points[index]
        s = z * (z + 1j)
        beta = kappa - 1j * rho * sigma * z
        # Expanded, so that the z^2 terms cancel exactly at |rho| = 1.
        root = cmath.sqrt(kappa**2 + sigma * z * (1j * (sigma - 2 * kappa * rho) + sigma * (1 - rho) * (1 + rho) * z))
        root += 1e-100
        plus, minus = beta + root, beta - root
        r = -s / plus if abs(plus) >= abs(minus) else minus / sigma**2
        decay = cmath.exp(-root * expiry)
        y = _one_minus_exp(root * expiry, decay) / (2 * root)
        g = sigma**2 * r * y
        log_ratio, log_ratio_slope = _log1p_over(g)
        integral, coefficient = r * (expiry - 2 * y * log_ratio), -s * y / (1 + g)
        values[0, index] = kappa * theta * integral + v0 * coefficient
        if rows == 1:
            continue
        values[1, index] = kappa * theta * coefficient - v0 * s * decay / (2 * (1 + g) ** 2)
        values[2, index] = coefficient
        if rows == 3:
            continue
        for row, d_beta, d_sigma in ((3, 1 + 0j, 0.0), (5, -1j * rho * z, 1.0), (6, -1j * sigma * z, 0.0)):
            d_root = (beta * d_beta + sigma * d_sigma * s) / root
            d_r = r * r * (d_beta + d_root) / s
            d_y = (expiry * decay / 2 - y) / root * d_root
            d_g = 2 * sigma * d_sigma * r * y + sigma**2 * (d_r * y + r * d_y)
            d_integral = d_r * (expiry - 2 * y * log_ratio) - 2 * r * (d_y * log_ratio + y * log_ratio_slope * d_g)
            values[row, index] = kappa * theta * d_integral - v0 * (s * d_y + coefficient * d_g) / (1 + g)
        values[3, index] += theta * integral
        values[4, index] = kappa * integral
    return values


@kernel
def _one_minus_exp(argument: complex, decay: complex) -> complex:
    """1 - exp(-argument), where `decay` is that exponential."""
    if argument.real**2 + argument.imag**2 > 0.25:
        return 1 - decay
    real = 2 * math.sin(argument.imag / 2) ** 2 - math.expm1(-argument.real) * math.cos(argument.imag)
    return complex(real, -decay.imag)


@kernel
def _log1p_over(g: complex) -> tuple[complex, complex]:
    """log(1 + g) / g and its derivative."""
    if g.real**2 + g.imag**2 > 0.01:
        ratio = cmath.log(1 + g) / g
        return ratio, (1 / (1 + g) - ratio) / g
    ratio, slope = 0j, 0j
    for order in range(16, 0, -1):
        ratio, slope = 1 / order - g * ratio, -ratio - g * slope
    return ratio, slope
