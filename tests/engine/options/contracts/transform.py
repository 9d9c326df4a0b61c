"""A knock-out that is watched on even dates under Heston, by Fourier series in the log-spot and quadrature in sqrt(v).

From date to date, the joint law is Broadie and Kaya's: the transform of the integrated variance, given its ends.
"""

import numpy as np
from scipy.fft import irfft, rfft
from scipy.special import ive, roots_jacobi


def up_and_out_call(spot, strike, barrier, expiry, dates, rate, dividend_yield, model, modes, nodes, top):
    """The log-spot has a period of 1, and sqrt(v) stays below `top`."""
    v0, kappa, theta, sigma, rho = (model[name] for name in ("v0", "kappa", "theta", "sigma", "rho"))
    step, order = expiry / dates, 2 * kappa * theta / sigma**2 - 1
    points, weights = roots_jacobi(nodes, 0, 2 * order + 1)
    after = (top * (points + 1) / 2) ** 2
    before = np.append(after, v0)[:, None]
    frequencies, left = 2 * np.pi * np.arange(2 * modes), np.log(barrier / spot) - 0.8

    kernels = np.zeros((modes, nodes + 1, nodes), complex)
    for kernel, omega in zip(kernels, frequencies, strict=False):
        gamma = np.sqrt(kappa**2 + sigma**2 * (omega**2 * (1 - rho**2) - 1j * omega * (2 * kappa * rho / sigma - 1)))
        decay = np.exp(-gamma * step)
        log_scale = np.log(2 * gamma / sigma**2) - gamma * step / 2 - np.log(1 - decay)
        argument = 2 * np.exp(log_scale) * np.sqrt(before * after)
        argument = np.where(argument.real < 0, -argument, argument)  # I(z) / z^order is even
        shift = (rate - dividend_yield) * step + rho / sigma * (after - before - kappa * theta * step)
        pull = kappa * (kappa * theta * step + before - after) - (before + after) * gamma * (1 + decay) / (1 - decay)
        exponent = 1j * omega * shift + pull / sigma**2 + (order + 1) * log_scale + argument.real - rate * step
        felt = exponent.real > -28
        kernel[felt] = np.exp(exponent[felt]) * ive(order, argument[felt]) / (argument[felt] / 2) ** order
    kernels *= 2 * weights * (top / 2) ** (2 * order + 2)

    def series(power, start):
        """Of exp(power x), from `start` to the barrier."""
        slopes = power - 1j * frequencies + 1e-12
        return np.exp(slopes * start + 1j * frequencies * left) * np.expm1(slopes * (left + 0.8 - start)) / slopes

    payoff = spot * series(1, np.log(strike / spot)) - strike * series(0, np.log(strike / spot))
    alive = 4 * modes * irfft(series(0, left), 4 * modes)[:, None]
    value = np.tile(payoff[:modes, None], nodes)
    for _ in range(dates):
        earlier = (kernels @ value[:, :, None])[:, :, 0]
        value = rfft(irfft(earlier[:, :-1], 4 * modes, axis=0) * alive, axis=0)[:modes]
    today = earlier[:, -1] * np.exp(-1j * frequencies[:modes] * left)
    return 2 * today.real.sum() - today[0].real
