"""Quotes from known models, by formulas that share nothing with the calibration's own pricers."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

import engine
from engine.calibration.families import FAMILIES

MARKET = {"spot": 100, "rate": 0.04, "dividend_yield": 0.01}
HESTON = {"type": "heston", "v0": 0.05, "kappa": 1.8, "theta": 0.07, "sigma": 0.6, "rho": -0.65}
EXPIRIES, STRIKES = (0.25, 0.5, 1, 2), (75, 85, 95, 100, 105, 115, 130)


def black_scholes(right, strike, expiry, vol, market=MARKET):
    side, deviation = 1 if right == "call" else -1, vol * math.sqrt(expiry)
    forward = market["spot"] * math.exp((market["rate"] - market.get("dividend_yield", 0)) * expiry)
    upper = math.log(forward / strike) / deviation + deviation / 2
    undiscounted = side * (forward * ndtr(side * upper) - strike * ndtr(side * (upper - deviation)))
    return float(math.exp(-market["rate"] * expiry) * undiscounted)


def implied(price, right, strike, expiry, market=MARKET):
    return brentq(lambda vol: black_scholes(right, strike, expiry, vol, market) - price, 1e-3, 5, xtol=1e-14)


def european_quotes(model, expiries=EXPIRIES, strikes=STRIKES, rights=None, market=MARKET):
    """Prices by Lewis's integral along the straight line. Without `rights`, each is out of the money."""
    family = FAMILIES[model["type"]]
    dynamics = family.dynamics(**{name: model.get(name, 0.0) for name in family.ranges})
    frequencies, quotes = np.arange(0.04, 3000, 0.08), []
    for expiry in expiries:
        transform = np.exp(dynamics.exponent(expiry, frequencies - 0.5j, 1)[0]) / (frequencies**2 + 0.25)
        felt = np.abs(transform) > 1e-18
        forward = market["spot"] * math.exp((market["rate"] - market.get("dividend_yield", 0)) * expiry)
        for strike in strikes:
            waves = np.exp(1j * frequencies[felt] * math.log(forward / strike))
            least = math.sqrt(forward * strike) * 0.08 / math.pi * (waves * transform[felt]).real.sum()
            for right in rights or ["call" if strike > forward else "put"]:
                price = math.exp(-market["rate"] * expiry) * ((forward if right == "call" else strike) - least)
                quotes.append({"expiry": expiry, "strike": strike, "right": right, "price": float(price)})
    return quotes


def vol_quotes(model, **grid):
    quotes = european_quotes(model, **grid)
    return [
        {"expiry": q["expiry"], "strike": q["strike"], "implied_vol": implied(**q, market=grid.get("market", MARKET))}
        for q in quotes
    ]


def priced(model, terms, market=MARKET):
    """Quotes whose prices come from /price."""
    bodies = [{"market": market, "model": model, "instrument": {"type": "vanilla"} | each} for each in terms]
    results = engine.price_many([engine.PriceRequest.model_validate(body) for body in bodies])
    return [each | {"price": result.price} for each, result in zip(terms, results, strict=True)]


def request(quotes, model="heston", market=MARKET, **fitting):
    model = {"type": model} if isinstance(model, str) else model
    body = {"market": market, "model": model, "quotes": quotes, "fitting": fitting}
    return engine.CalibrationRequest.model_validate(body)


def fit(quotes, model="heston", market=MARKET, **fitting):
    return engine.calibrate(request(quotes, model, market, **fitting))


def near(model, share):
    """Equal to a model, as JSON, whose every parameter is within that share of this one's."""
    return {name: value if name == "type" else pytest.approx(value, rel=share) for name, value in model.items()}
