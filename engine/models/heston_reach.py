"""Bounds on how far Heston's paths stray before expiry, which size the domain and bound the error of cutting it."""

import math

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.models.heston_transform import Parameters, exponent


@kernel
def log_moments(parameters: Parameters, expiry: float, orders: Floats) -> Floats:
    """log E[(S_T / forward)^p] for orders p outside [0, 1]; infinite where the moment explodes before expiry."""
    _, kappa, _, sigma, rho = parameters
    moments, point = np.empty(len(orders)), np.empty(1, np.complex128)
    for index, order in enumerate(orders):
        beta = kappa - rho * sigma * order
        square = beta**2 - sigma**2 * order * (order - 1)
        root = math.sqrt(abs(square))
        if square < 0:
            explosion = 2 * math.atan2(root, -beta) / root
        else:
            explosion = math.inf if beta > 0 else math.log((beta - root) / (beta + root)) / root
        moments[index] = math.inf
        if explosion > 1.01 * expiry:
            point[0] = -1j * order
            moments[index] = exponent(parameters, expiry, point, 1)[0, 0].real
    return moments


@kernel
def variance_ceiling(parameters: Parameters, expiry: float, chance: float) -> float:
    """A level that v reaches before expiry with at most this chance: the best of two families of Chernoff bounds.

    Short times: exp(c(t) v - kappa theta t max c) is a supermartingale if c' = kappa c - sigma^2 c^2 / 2.
    Long times: for c < 2 kappa / sigma^2 the generator of exp(c v) is bounded, by `growth`, so Dynkin's formula gives
    chance <= (exp(c v0) + growth T) exp(-c level).
    """
    v0, kappa, theta, sigma, _ = parameters
    half_variance, surprise = sigma**2 / 2, -math.log(chance)
    relaxed = -math.expm1(-kappa * expiry) / kappa
    best, rate = math.inf, 0.1 / (max(v0, theta) + half_variance * relaxed)
    for _ in range(100):
        final = 1 / (math.exp(-kappa * expiry) / rate + half_variance * relaxed)
        best = min(best, (rate * v0 + kappa * theta * expiry * max(rate, final) + surprise) / min(rate, final))
        pull = kappa - half_variance * rate
        if pull > 0:
            peak = kappa * theta / pull - 1 / rate
            log_growth = math.log(pull) + rate * peak if peak > 0 else math.log(rate * kappa * theta)
            best = min(best, (np.logaddexp(rate * v0, log_growth + math.log(expiry)) + surprise) / rate)
        rate *= 1.15
    return best
