"""The usual requests, and short ways to change, price and compare them."""

import pytest
from pydantic import ValidationError

import engine
from engine.schema.errors import field_errors
from engine.schema.solver import Solver

# Fang and Oosterlee (2011), test 4: Feller's condition fails.
FELLER_VIOLATED = {"v0": 0.0348, "kappa": 1.15, "theta": 0.0348, "sigma": 0.39, "rho": -0.64}
# Clarke and Parrott (1999).
CLARKE_PARROTT = {"v0": 0.25, "kappa": 5, "theta": 0.16, "sigma": 0.9, "rho": 0.1}
MILD = {"v0": 0.06, "kappa": 2.5, "theta": 0.05, "sigma": 0.4, "rho": -0.5}

BASE = {
    "market": {"spot": 100, "rate": 0.04, "dividend_yield": 0.01},
    "model": {"type": "heston"} | MILD,
    "instrument": {"type": "vanilla", "right": "put", "strike": 100, "expiry": 1},
    "solver": {},
    "outputs": {},
}
FLAT = BASE | {"model": {"type": "black_scholes", "sigma": 0.25}}
FLAT_AS_MERTON = FLAT | {"model": FLAT["model"] | {"type": "merton", "intensity": 0, "jump_mean": 0, "jump_std": 0.1}}
SMILE = BASE | {
    "model": {
        "type": "local_vol",
        "times": [0.1, 0.6, 2],
        "spots": [60, 85, 100, 120, 170],
        "vols": [[0.5, 0.33, 0.25, 0.2, 0.27], [0.42, 0.3, 0.24, 0.21, 0.25], [0.35, 0.28, 0.24, 0.22, 0.23]],
    }
}
CURVE = {"times": [0.3, 3], "zero_rates": [0.07, 0.03]}
CORRIDOR = {"type": "barrier", "knock": "out", "lower": 75, "upper": 135, "rebate": 2}
SURFACE = BASE | {
    "model": {
        "type": "vol_surface",
        "expiries": [0.25, 1.5],
        "strikes": [[80, 90, 100, 110, 125], [60, 80, 100, 120, 150]],
        "vols": [[0.29, 0.245, 0.205, 0.18, 0.175], [0.3, 0.255, 0.22, 0.2, 0.195]],
    }
}
_SECTIONS = {
    "market": {"spot", "rate", "dividend_yield", "dividends", "valuation_date", "day_count"},
    "model": {*MILD, "times", "spots", "vols"},
    "solver": set(Solver.model_fields),
    "outputs": {"ladder", "surface", "exercise_boundary", "sensitivities", "history", "vega_map", "second_order"},
}


def body(base=BASE, **fields):
    """`base`, with each field put in the section that it belongs to."""
    sections = {name: dict(base.get(name, {})) for name in BASE}
    for name, value in fields.items():
        sections[next((section for section, names in _SECTIONS.items() if name in names), "instrument")][name] = value
    return sections


def request(base=BASE, **fields):
    return engine.PriceRequest.model_validate(body(base, **fields))


def price(base=BASE, **fields):
    result = engine.price(request(base, **fields))
    assert result.converged, result.warnings
    return result


def refusal(base=BASE, **fields):
    """The one error of a bad request."""
    with pytest.raises(ValidationError) as raised:
        request(base, **fields)
    (error,) = field_errors(raised.value, engine.PriceRequest)
    return error


def american(terms, rates, model):
    names = ("right", "strike", "expiry", "rate", "dividend_yield", "v0", "kappa", "theta", "sigma", "rho")
    return body(exercise="american", **dict(zip(names, (*terms, *rates, *model), strict=True)))


def flat_volatility(volatility):
    """Heston's parameters for Black and Scholes's model."""
    return {"v0": volatility**2, "theta": volatility**2, "sigma": 0, "kappa": 1, "rho": 0}


def shifted_rate(rate, shift):
    """A flat rate, or every pillar of a curve."""
    if isinstance(rate, dict):
        return rate | {"zero_rates": [zero + shift for zero in rate["zero_rates"]]}
    return rate + shift


def assert_agree(*signed_results, total=0.0):
    """The signed sum of (sign, result) pairs is `total`, within the sum of their estimates."""
    difference = sum(sign * result.price for sign, result in signed_results) - total
    assert abs(difference) <= sum(abs(sign) * result.error_estimate for sign, result in signed_results) + 1e-11


def assert_greeks_agree(one, other, but=None):
    """Within the sum of their error bars."""
    for name, value in other.greeks:
        if name != but:
            bars = getattr(one.greek_errors, name) + getattr(other.greek_errors, name)
            assert abs(getattr(one.greeks, name) - value) <= bars, name
