"""Implied volatilities of prices from /price, with curves, cash dividends and early exercise, beside the true ones."""

import math
from collections.abc import Iterator

import numpy as np

import engine
from benchmarks.draws import log_uniform

DRAWS_A_CASE = 80


def draw(random: np.random.Generator) -> tuple[dict, dict, float]:
    """A market, a quote's terms, and its volatility."""
    expiry = log_uniform(random, 2 / 365, 3)
    sigma = random.uniform(0.08, 0.8)
    rates = random.uniform(0, 0.08, 2).tolist()
    market = {"spot": 100, "rate": rates[0], "dividend_yield": random.choice([0, 0.03])}
    if random.random() < 0.3:
        market["rate"] = {"times": [0.5, 2], "zero_rates": rates}
    if random.random() < 0.6:
        times = np.arange(random.uniform(0, min(expiry, 0.25)), expiry, 0.25)
        market["dividends"] = [{"time": time, "amount": random.uniform(0.2, 1.5)} for time in times]
    terms = {
        "right": str(random.choice(["call", "put"])),
        "strike": 100 * math.exp(random.uniform(-2.5, 2.5) * sigma * math.sqrt(expiry)),
        "expiry": expiry,
        "exercise": str(random.choice(["european", "american", "american"])),
    }
    return market, terms, sigma


def miss(market: dict, terms: dict, sigma: float) -> float | None:
    """None where a volatility point moves the price by under 1e-5 of the spot, so that the price says little."""
    model = {"type": "black_scholes", "sigma": sigma}
    body = {"market": market, "model": model, "instrument": terms | {"type": "vanilla"}, "solver": {"tolerance": 1e-5}}
    truth = engine.price(engine.PriceRequest.model_validate(body))
    request = engine.ImpliedVolRequest(market=market, quotes=[terms | {"price": truth.price}])
    (quote,) = engine.implied_vol(request).quotes
    if truth.greeks.vega < 0.1:
        return None
    return math.inf if quote.error else abs(quote.implied_vol - sigma)


def report(cases: int, seed: int) -> Iterator[str]:
    random = np.random.default_rng(seed)
    misses = [miss(*draw(random)) for _ in range(DRAWS_A_CASE * cases)]
    judged = np.array([found for found in misses if found is not None])
    yield "| Draws | With a vega to judge by | Within 2e-4 | Median miss | Largest |"
    yield "|---" * 5 + "|"
    counts = f"{len(misses):,} | {len(judged):,} | {(judged < 2e-4).sum():,}"
    yield f"| {counts} | {np.median(judged):.1g} | {judged.max():.2g} |"
