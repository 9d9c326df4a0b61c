"""Heston's characteristic exponent, log E[exp(i z X)] with X = log(S_T / forward), in a form stable as sigma -> 0.

    s = z^2 + i z,  beta = kappa - i rho sigma z,  D = sqrt(beta^2 + sigma^2 s),
    r = (beta - D) / sigma^2 = -s / (beta + D),  y = (1 - exp(-D T)) / (2 D),  g = sigma^2 r y,
    exponent = kappa theta r (T - 2 y log(1 + g) / g) + v0 B,  B = -s y / (1 + g).

The logarithm stays on its principal branch, as only exp(-D T) with Re D >= 0 appears.
"""

import numpy as np

from engine.arrays import Complexes, Floats
from engine.jit import inlined, kernel
from engine.solvers.simd.elementary import cos_and_sin, exp_and_expm1, log1p, over, sqrt

Parameters = tuple[float, float, float, float, float]  # v0, kappa, theta, sigma, rho

ROWS = 7  # the exponent, then its derivatives in expiry and in the five parameters


@kernel
def exponent(parameters: Parameters, expiry: float, points: Complexes, rows: int) -> Complexes:
    """The first `rows` of the ROWS, at each point: (rows, points). `rows` is 1, 3 or 7."""
    values, parts = np.empty((rows, len(points)), np.complex128), np.empty((ROWS, 2, len(points)))
    fill_first_rows(parameters, expiry, points, parts)
    if rows > 3:
        _fill_last_rows(parameters, expiry, points, parts)
    for row in range(rows):
        for index in range(len(points)):
            values[row, index] = complex(parts[row, 0, index], parts[row, 1, index])
    return values


@kernel
def fill_first_rows(parameters: Parameters, expiry: float, points: Complexes, parts: Floats) -> None:
    """Three rows of `parts`, (rows, real and imaginary, points). A branch, a call or a complex row would keep the
    loop from being vectorised."""
    v0, kappa, theta, sigma, rho = parameters
    for index in range(len(points)):
        s, _, _, r, decay, y, _, damping, log_ratio = _terms(kappa, sigma, rho, expiry, points[index])
        coefficient = -s * y * damping
        _put(parts, 0, index, kappa * theta * r * (expiry - 2 * y * log_ratio) + v0 * coefficient)
        _put(parts, 1, index, kappa * theta * coefficient - v0 / 2 * s * decay * damping * damping)
        _put(parts, 2, index, coefficient)


@kernel
def _fill_last_rows(parameters: Parameters, expiry: float, points: Complexes, parts: Floats) -> None:
    v0, kappa, theta, sigma, rho = parameters
    for index in range(len(points)):
        z = points[np.uint64(index)]  # unsigned, as the test for a negative index would not vectorise
        s, beta, root, r, decay, y, g, damping, log_ratio = _terms(kappa, sigma, rho, expiry, z)
        # The exponent's derivatives in g, y, r, D and beta, each through those before it.
        in_g = v0 * s * y * damping * damping - 2 * kappa * theta * r * y * _log_ratio_slope(g, damping, log_ratio)
        in_y = sigma**2 * r * in_g - 2 * kappa * theta * r * log_ratio - v0 * s * damping
        in_r = sigma**2 * y * in_g + kappa * theta * (expiry - 2 * y * log_ratio)
        per_root, through_r = over(1 + 0j, root), over(r * r, s) * in_r
        in_root = through_r + (0.5 * expiry * decay - y) * per_root * in_y
        in_beta, integral = through_r + beta * per_root * in_root, r * (expiry - 2 * y * log_ratio)
        _put(parts, 3, index, in_beta + theta * integral)
        _put(parts, 4, index, kappa * integral)
        _put(parts, 5, index, sigma * (s * per_root * in_root + 2 * r * y * in_g) - 1j * rho * z * in_beta)
        _put(parts, 6, index, -1j * sigma * z * in_beta)


@inlined
def _put(parts: Floats, row: int, index: int, value: complex) -> None:
    parts[row, 0, np.uint64(index)], parts[row, 1, np.uint64(index)] = value.real, value.imag


@inlined
def _terms(kappa: float, sigma: float, rho: float, expiry: float, z: complex) -> tuple[complex, ...]:
    """s, beta, D, r, exp(-D T), y, g, 1 / (1 + g) and log(1 + g) / g."""
    s, beta = z * (z + 1j), kappa - 1j * rho * sigma * z
    # Expanded, so that the z^2 terms cancel exactly at |rho| = 1.
    root = sqrt(kappa**2 + sigma * z * (1j * (sigma - 2 * kappa * rho) + sigma * (1 - rho) * (1 + rho) * z)) + 1e-100
    is_sum_larger = beta.real * root.real + beta.imag * root.imag >= 0
    r = over(-s if is_sum_larger else beta - root, beta + root if is_sum_larger else complex(sigma**2))
    decay, rest = _decay(root * expiry)
    y = over(rest, 2 * root)
    g = sigma**2 * r * y
    log_ratio = over(log1p(g), g) if abs(g.real) + abs(g.imag) > 1e-17 else 1 + 0j
    return s, beta, root, r, decay, y, g, over(1 + 0j, 1 + g), log_ratio


@inlined
def _log_ratio_slope(g: complex, damping: complex, log_ratio: complex) -> complex:
    """The derivative of log(1 + g) / g. For a small g, its series."""
    series = -1 / 2 + g * (2 / 3 + g * (-3 / 4 + g * (4 / 5 + g * (-5 / 6 + g * (6 / 7 - g * 0.875)))))
    return series if g.real**2 + g.imag**2 < 1e-4 else over(damping - log_ratio, g)


@inlined
def _decay(argument: complex) -> tuple[complex, complex]:
    """exp(-argument), and 1 less that, which keeps its digits where it is small."""
    size, excess = exp_and_expm1(-argument.real)
    cos, sin = cos_and_sin(argument.imag)
    versine = sin**2 / (1 + cos) if cos > 0 else 1 - cos
    return complex(size * cos, -size * sin), complex(versine - excess * cos, size * sin)
