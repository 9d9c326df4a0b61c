"""A geometric basket with independent jumps is one Lévy asset, which gives references that need no grid in d axes."""

import math
from collections.abc import Callable

import numpy as np

from benchmarks.draws import Body
from engine.arrays import Complexes
from engine.models.levy_family import levy_dynamics
from engine.schema.basket import BasketRequest
from engine.schema.models import BlackScholes


def _as_one_asset(body: Body) -> tuple[BasketRequest, float, Callable[[Complexes], Complexes]]:
    """The request, the log of the basket today, and log E[exp(i z x its change over a year)]. Rates are flat."""
    request = BasketRequest.model_validate(body).canonical()
    market, weights = request.market, np.array(request.instrument.weights)
    laws = [None if isinstance(margin, BlackScholes) else levy_dynamics(margin) for margin in request.model.assets]
    sigmas = np.array(
        [(law.diffusion if law else own.sigma) for law, own in zip(laws, request.model.assets, strict=True)]
    )
    exposures = weights * sigmas
    variance = exposures @ np.array(request.model.correlation) @ exposures
    drift = weights @ (market.rate - np.array(market.dividend_yields) - sigmas**2 / 2)

    def exponent(points: Complexes) -> Complexes:
        total = 1j * drift * points - variance / 2 * points**2
        for law, weight in zip(laws, weights, strict=True):
            if law:
                orders = 1j * weight * points
                total = total + law.jump_cumulant(orders) - orders * law.jump_cumulant(np.ones(1, complex))
        return total

    return request, float(weights @ np.log(market.spots)), exponent


def european(body: Body) -> float:
    """From E[min(basket, strike)], by Lewis's integral."""
    request, log_spot, exponent = _as_one_asset(body)
    strike, expiry = request.instrument.strike, request.instrument.expiry
    nodes, weights = np.polynomial.legendre.leggauss(16)
    total = 0.0
    for start in range(0, 20_000, 500):
        points = (np.arange(start, start + 500)[:, None] + (1 + nodes) / 2) - 0.5j
        terms = np.exp(1j * points * (log_spot - math.log(strike)) + expiry * exponent(points)) / np.abs(points) ** 2
        total += strike / math.pi * (terms.real @ weights).sum() / 2
        if np.abs(terms).max() < 1e-16:
            break
    forward = math.exp(log_spot + expiry * exponent(np.array([-1j]))[0].real)
    return math.exp(-request.market.rate * expiry) * (
        (forward if request.instrument.right == "call" else strike) - total
    )


def american(body: Body, nodes: int = 1 << 14, dates: int = 512) -> float:
    """Bermudans by exact convolutions on one fine line, extrapolated in their number of dates."""
    request, log_spot, exponent = _as_one_asset(body)
    option, width = request.instrument, 16.0
    moves = width * (np.arange(nodes) / nodes - 0.5)
    payoff = np.maximum((np.exp(log_spot + moves) - option.strike) * (1 if option.right == "call" else -1), 0)
    payoff *= np.exp(-((moves / 6.5) ** 24))  # fades out before the line's ends meet
    symbol = exponent(2 * np.pi * np.fft.rfftfreq(nodes, width / nodes) + 0j) - request.market.rate

    def bermudan(count: int) -> float:
        values, step = payoff, np.exp(option.expiry / count * symbol)
        for _ in range(count):
            values = np.maximum(np.fft.irfft(step * np.fft.rfft(values)), payoff)
        return float(values[nodes // 2])

    return 2 * bermudan(dates) - bermudan(dates // 2)
