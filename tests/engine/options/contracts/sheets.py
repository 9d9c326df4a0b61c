"""Term sheets, and a short way to price them."""

import engine
from tests.engine.bodies import BASE, FLAT, SMILE
from tests.engine.options.pde.levy.bodies import BATES, KOU

HESTON, BLACK_SCHOLES, LOCAL_VOL = BASE["model"], FLAT["model"], SMILE["model"]
MODELS = [HESTON, BLACK_SCHOLES, LOCAL_VOL, KOU, BATES]
MARKET = BASE["market"]
MONTHS = [month / 12 for month in range(1, 13)]
QUARTERS = MONTHS[2::3]

PUT = BASE["instrument"]
TOUCH = {"type": "touch", "pays_on": "touch", "expiry": 1, "upper": 115}
BARRIER = PUT | {"type": "barrier", "knock": "out", "lower": 80}
ASIAN = PUT | {"type": "asian", "fixing_times": MONTHS}
NOTE = {
    "type": "autocallable",
    "notional": 100,
    "reference": 100,
    "expiry": 1,
    "observation_times": QUARTERS,
    "autocall_level": 1.05,
    "coupon": 0.02,
    "coupon_level": 0.9,
    "knock_in_level": 0.75,
}


def by_type(section):
    return section["type"]


def request(terms, model=BLACK_SCHOLES, outputs=None, solver=None, **market):
    body = {"market": MARKET | market, "model": model, "instrument": terms}
    return engine.PriceRequest.model_validate(body | {"outputs": outputs or {}, "solver": solver or {}})


def price(*sections, **fields):
    result = engine.price(request(*sections, **fields))
    assert result.converged, result.warnings
    return result
