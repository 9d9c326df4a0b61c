"""Seeded random bodies under Black and Scholes's model and under a smile."""

import math

import numpy as np
from numpy.random import Generator

from benchmarks import draws
from benchmarks.draws import SPOT, Body, Family


def wide_european(random: Generator) -> Body:
    """Volatilities from 1% to 100%, a day to ten years, and strikes within 1.5 deviations of the forward."""
    sigma, expiry = draws.log_uniform(random, 0.01, 1), draws.log_uniform(random, 1 / 365, 10)
    rate, dividend_yield = random.uniform(-0.01, 0.1), random.uniform(0, 0.04)
    strike = SPOT * math.exp((rate - dividend_yield) * expiry + random.uniform(-1.5, 1.5) * sigma * math.sqrt(expiry))
    terms = {"type": "vanilla", "right": str(random.choice(["call", "put"])), "strike": strike, "expiry": expiry}
    market = {"spot": SPOT, "rate": rate, "dividend_yield": dividend_yield}
    return {"market": market, "model": {"type": "black_scholes", "sigma": sigma}, "instrument": terms}


def wide_digital(random: Generator) -> Body:
    return draws.with_terms(wide_european(random), type="digital", payout=SPOT / 10)


def wide_american(random: Generator) -> Body:
    """Calls and puts, with rates and yields of either sign, so that there may be two boundaries or none."""
    body = draws.with_terms(wide_european(random), exercise="american")
    return draws.with_market(body, dividend_yield=random.uniform(-0.02, 0.08))


def with_barriers(count: int) -> Family:
    def draw(random: Generator) -> Body:
        body = draws.barrier(random)
        return body if len(body["instrument"].keys() & {"lower", "upper"}) == count else draw(random)

    return draw


def rough(family: Family) -> Family:
    """A flat family's contracts, on a surface of up to 5 times by 25 spots whose nodes vary at random by 3 to 1."""

    def draw(random: Generator) -> Body:
        body = family(random)
        sigma, expiry = body["model"]["sigma"], body["instrument"]["expiry"]
        times = np.sort(random.uniform(0, 1.2 * expiry, random.integers(1, 6)))
        spots = SPOT * np.exp(np.sort(random.uniform(-3, 3, random.integers(2, 26))) * sigma * math.sqrt(expiry))
        vols = sigma * random.uniform(0.5, 1.5, (len(times), len(spots)))
        surface = {"times": times.tolist(), "spots": spots.tolist(), "vols": vols.tolist()}
        return body | {"model": {"type": "local_vol"} | surface}

    return draw


def flat(family: Family) -> Family:
    """A Heston family's contracts, at the volatility of its mean variance."""

    def draw(random: Generator) -> Body:
        body = family(random)
        return body | {"model": {"type": "black_scholes", "sigma": _volatility(body)}}

    return draw


def smiling(family: Family) -> Family:
    """The same under a skewed smile of 3 times by 7 spots, which flattens with time."""

    def draw(random: Generator) -> Body:
        body = family(random)
        skew = random.uniform(-0.9, 0.1)
        bend = random.uniform(0.1, 1.0)
        moneyness = np.linspace(-0.75, 0.75, 7)
        decay = np.array([[1.0], [0.7], [0.5]])
        vols = (
            _volatility(body)
            * (1 + decay * (skew * moneyness + bend * moneyness**2))
            * random.uniform(0.9, 1.1, (3, 1))
        )
        surface = {"times": [0.0, 0.5, 3.0], "spots": (SPOT * np.exp(moneyness)).tolist(), "vols": vols.tolist()}
        return body | {"model": {"type": "local_vol"} | surface}

    return draw


def _volatility(body: Body) -> float:
    expiry = body["instrument"]["expiry"]
    return draws.deviation(body["model"], expiry) / math.sqrt(expiry)
