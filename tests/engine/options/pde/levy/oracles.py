"""Prices by methods that share no code with the engine, in the market of `bodies`."""

import math

import numpy as np
from scipy import integrate, special, stats

from benchmarks.validation.references.transforms import log_moments
from tests.engine.options.pde.levy.bodies import RATE, SPOT, YIELD


def exponent(model, u):
    """log E[exp(i u log(S_1 / S_0))], from the textbook formulas."""
    orders = 1j * np.asarray(u, complex)
    return log_moments(model, orders, 1.0) + orders * (RATE - YIELD)


def normal_put(strike, expiry, mean, variance, digital=False):
    """When log(S_T / S_0) is normal."""
    score = (math.log(strike / SPOT) - mean) / max(math.sqrt(variance), 1e-150)
    share = SPOT * math.exp(mean + variance / 2) * special.ndtr(score - math.sqrt(variance))
    return math.exp(-RATE * expiry) * (special.ndtr(score) if digital else strike * special.ndtr(score) - share)


def merton_put(model, strike, expiry, digital=False):
    """Merton's series."""
    sigma, intensity, mean, deviation = (model[name] for name in ("sigma", "intensity", "jump_mean", "jump_std"))
    drift = (RATE - YIELD - sigma**2 / 2 - intensity * math.expm1(mean + deviation**2 / 2)) * expiry
    chances = stats.poisson.pmf(range(400), intensity * expiry)
    return sum(
        chance * normal_put(strike, expiry, drift + count * mean, sigma**2 * expiry + count * deviation**2, digital)
        for count, chance in enumerate(chances)
    )


def variance_gamma_put(model, strike, expiry, digital=False):
    """The normal price, averaged over the quantiles of the gamma clock."""
    sigma, theta, nu = model["sigma"], model["theta"], model["nu"]
    drift = (RATE - YIELD + math.log(1 - nu * (theta + sigma**2 / 2)) / nu) * expiry

    def given(log_chance):
        clock = nu * special.gammainccinv(expiry / nu, math.exp(log_chance))
        return math.exp(log_chance) * normal_put(strike, expiry, drift + theta * clock, sigma**2 * clock, digital)

    return integrate.quad(given, -35, 0, epsabs=1e-12, epsrel=1e-12, limit=500, points=range(-9, 0))[0]


def bermudan_put(model, strike, expiry, dates, dividend=0.0, nodes=2**16):
    """By FFT on a periodic grid, at evenly spaced dates. Any dividend is paid just before the first."""
    x = np.fft.fftfreq(nodes) * 16
    spots, frequencies = SPOT * np.exp(x), 2 * np.pi * np.fft.rfftfreq(nodes, 16 / nodes)
    step, payoff = np.exp(expiry / dates * (exponent(model, frequencies) - RATE)), np.maximum(strike - spots, 0)
    values = payoff
    for date in range(dates, 0, -1):
        values = np.maximum(values, payoff)
        if date == 1 and dividend:
            values = np.interp(spots - dividend, np.fft.fftshift(spots), np.fft.fftshift(values))
        values = np.fft.irfft(step * np.fft.rfft(values))
    return values[0]


def touch(model, barrier, expiry):
    """One unit paid when the spot first passes a barrier, from Wiener and Hopf's factor for the running extreme.

    That gives the price's Laplace transform in the expiry, which Stehfest's rule undoes to about six digits.
    """
    side, distance = np.sign(barrier - SPOT), abs(math.log(barrier / SPOT))
    turned = np.arange(-34, 34, 0.05)[:, None] + [0.25j, -0.25j]
    (above, below), (d_above, d_below) = (0.3 * np.sinh(turned) + np.array([0.1j, -0.1j])).T, 0.015 * np.cosh(turned).T
    cauchy, exponents = d_above / (above * (above - below[:, None])), exponent(model, side * above)

    def transformed(rate):
        """E[exp(-rate x the time of passage)] is the chance that the extreme has passed by an exponential time."""
        logs = np.log(1 - exponents / rate)
        log_other = below / (2j * np.pi) * (cauchy @ logs)  # of the factor for the opposite extreme
        factor = np.exp(-log_other) / (1 - exponent(model, side * below) / rate)
        return (d_below * factor * np.exp(-1j * below * distance) / (2j * np.pi * below)).sum().real

    half, unit = 7, math.log(2) / expiry
    return sum(_stehfest(term, half) / term * transformed(term * unit + RATE) for term in range(1, 2 * half + 1))


def _stehfest(term, half):
    indices = range((term + 1) // 2, min(term, half) + 1)
    total = sum(k ** (half + 1) * math.comb(half, k) * math.comb(2 * k, k) * math.comb(k, term - k) for k in indices)
    return (-1) ** (term + half) * total / math.factorial(half)


def kou_knock_out(model, side, strike, expiry, lower, upper, rebate, american, cells):
    """Explicit finite differences between two barriers, with the trapezoid rule for the jumps."""
    x, step = np.linspace(math.log(lower), math.log(upper), cells + 1, retstep=True)
    sigma, intensity, p_up, eta_up, eta_down = (model[name] for name in list(model)[1:])
    gaps = x - x[:, None]
    up, down = p_up * eta_up * np.exp(-eta_up * abs(gaps)), (1 - p_up) * eta_down * np.exp(-eta_down * abs(gaps))
    generator = intensity * step * (np.heaviside(gaps, 0.5) * up + np.heaviside(-gaps, 0.5) * down)
    generator[:, [0, -1]] /= 2
    leaving = intensity * (p_up * np.exp(-eta_up * (x[-1] - x)) + (1 - p_up) * np.exp(-eta_down * (x - x[0])))
    growth = p_up * eta_up / (eta_up - 1) + (1 - p_up) * eta_down / (eta_down + 1) - 1
    drift, spread = (RATE - YIELD - sigma**2 / 2 - intensity * growth) / (2 * step), sigma**2 / (2 * step**2)
    generator += (spread + drift) * np.eye(cells + 1, k=1) + (spread - drift) * np.eye(cells + 1, k=-1)
    generator -= np.diag(generator.sum(axis=1) + leaving + RATE)
    payoff, steps = np.maximum(side * (np.exp(x) - strike), 0), math.ceil(6 * spread * expiry)
    values, ends = payoff.copy(), np.maximum(rebate, american * payoff[[0, -1]])
    values[[0, -1]] = (ends + payoff[[0, -1]]) / 2
    for _ in range(steps):
        values = np.maximum(values + expiry / steps * (generator @ values + rebate * leaving), american * payoff)
        values[[0, -1]] = ends
    return float(np.interp(math.log(SPOT), x, values))
