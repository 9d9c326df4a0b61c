"""Prices from formulas and methods that share no code with the engine."""

import math

import mpmath
import numpy as np
from scipy.integrate import quad
from scipy.stats import norm


def black_scholes(side, spot, strike, expiry, rate, dividend_yield, volatility):
    deviation, forward = volatility * math.sqrt(expiry), spot * math.exp((rate - dividend_yield) * expiry)
    d1 = math.log(forward / strike) / deviation + deviation / 2
    return (
        side * math.exp(-rate * expiry) * (forward * norm.cdf(side * d1) - strike * norm.cdf(side * (d1 - deviation)))
    )


def heston_call(spot, strike, expiry, rate, v0, kappa, theta, sigma, rho):
    """Albrecher's form of the characteristic function on Lewis's straight contour, in 30 digits."""
    with mpmath.workdps(30):
        v0, kappa, theta, sigma, rho, expiry = map(mpmath.mpf, (v0, kappa, theta, sigma, rho, expiry))
        moneyness = mpmath.log(mpmath.mpf(spot) / strike) + rate * expiry

        def integrand(u):
            beta = kappa - rho * sigma * (1j * u + 0.5)
            d = mpmath.sqrt(beta**2 + sigma**2 * (u**2 + 0.25))
            g, decay = (beta - d) / (beta + d), mpmath.exp(-d * expiry)
            level = kappa * theta * ((beta - d) * expiry - 2 * mpmath.log((1 - g * decay) / (1 - g)))
            exponent = (level + v0 * (beta - d) * (1 - decay) / (1 - g * decay)) / sigma**2
            return mpmath.exp(1j * u * moneyness + exponent).real / (u**2 + 0.25)

        integral = mpmath.quad(integrand, [0, *(1.4**power for power in range(32))], method="gauss-legendre")
        return float(spot - mpmath.sqrt(spot * strike) * mpmath.exp(-rate * expiry / 2) * integral / mpmath.pi)


def knock_out(payoff, spot, lower, upper, expiry, rate, dividend_yield, volatility):
    """Under Black-Scholes, from the sine series of the density of paths that stay in the corridor."""
    width, start = math.log(upper / lower), math.log(spot / lower)
    tilt = (rate - dividend_yield) / volatility**2 - 0.5
    waves = np.arange(1, 200) * math.pi / width
    weights = 2 / width * np.sin(waves * start) * np.exp(-(volatility**2) * expiry * (waves**2 + tilt**2) / 2)

    def integrand(x):
        return payoff(lower * math.exp(x)) * math.exp(tilt * (x - start)) * (weights @ np.sin(waves * x))

    return math.exp(-rate * expiry) * quad(integrand, 0, width, limit=400, epsabs=1e-9)[0]


def one_touch(spot, barrier, expiry, rate, dividend_yield, volatility):
    """Under Black-Scholes, 1 paid at the touch, from the density of the first passage time."""
    distance, drift = math.log(barrier / spot), rate - dividend_yield - volatility**2 / 2

    def integrand(time):
        return math.exp(-rate * time) * abs(distance) / time * norm.pdf(distance, drift * time, volatility * time**0.5)

    return quad(integrand, 0, expiry, epsabs=1e-11)[0]


def expectation(value_at, spot, time, rate, dividend_yield, volatility):
    """Under Black-Scholes, the discounted mean of a function of the spot at `time`."""
    drift, deviation = (rate - dividend_yield - volatility**2 / 2) * time, volatility * math.sqrt(time)
    integral = quad(lambda z: value_at(spot * math.exp(drift + deviation * z)) * norm.pdf(z), -9, 9, limit=400)[0]
    return math.exp(-rate * time) * integral


def binomial_american(side, spot, strike, expiry, rate, dividend_yield, volatility, steps=4000):
    """Under Black-Scholes: a tree whose last step is the formula, extrapolated from `steps` and half as many."""

    def tree(count):
        step = expiry / count
        up, discount = math.exp(volatility * math.sqrt(step)), math.exp(-rate * step)
        chance = (math.exp((rate - dividend_yield) * step) - 1 / up) / (up - 1 / up)
        spots = spot * up ** np.arange(1 - count, count, 2.0)
        values = np.array([black_scholes(side, at, strike, step, rate, dividend_yield, volatility) for at in spots])
        values = np.maximum(values, side * (spots - strike))
        while len(values) > 1:
            spots = spots[:-1] * up
            values = np.maximum(discount * (chance * values[1:] + (1 - chance) * values[:-1]), side * (spots - strike))
        return values[0]

    return 2 * tree(steps) - tree(steps // 2)
