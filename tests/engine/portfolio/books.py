"""A book with every contract, written in dates so that /price can value it on any day."""

import engine

TODAY = "2026-03-16"
MARKET = {"spot": 100, "rate": 0.04, "dividend_yield": 0.01, "valuation_date": TODAY}
FLAT = {"type": "black_scholes", "sigma": 0.25}
HESTON = {"type": "heston", "v0": 0.06, "kappa": 2.5, "theta": 0.05, "sigma": 0.4, "rho": -0.5}
SURFACE = {
    "type": "vol_surface",
    "expiries": ["2026-06-15", "2027-09-15"],
    "strikes": [[80, 90, 100, 110, 125], [60, 80, 100, 120, 150]],
    "vols": [[0.29, 0.245, 0.205, 0.18, 0.175], [0.3, 0.255, 0.22, 0.2, 0.195]],
}
PUT = {"type": "vanilla", "right": "put", "strike": 100, "expiry": "2026-09-18"}
QUARTERS = ["2026-06-18", "2026-09-18"]
NOTE = {
    "type": "autocallable",
    "notional": 100,
    "reference": 100,
    "expiry": "2026-09-18",
    "observation_times": QUARTERS,
    "autocall_level": 1,
    "coupon": 0.02,
    "coupon_level": 0.85,
    "knock_in_level": 0.7,
    "memory": True,
}
EVERY_CONTRACT = [
    {"type": "stock"},
    PUT,
    PUT | {"strike": 95, "exercise": "american"},
    PUT | {"strike": 105, "exercise": "american"},
    PUT | {"exercise": "bermudan", "exercise_times": QUARTERS},
    PUT | {"type": "digital", "payout": 10},
    PUT | {"type": "barrier", "knock": "in", "lower": 92},
    PUT | {"type": "barrier", "knock": "out", "lower": 85, "rebate": 1, "monitoring_times": QUARTERS},
    {"type": "touch", "upper": 108, "payout": 10, "expiry": "2026-09-18"},
    PUT | {"type": "asian", "fixing_times": QUARTERS, "past_fixings": [97]},
    NOTE,
]


def positions(instruments, underlying="A"):
    """Long and short in turn, in growing sizes."""
    return [
        {"id": f"{underlying}{at}", "underlying": underlying, "quantity": (-1) ** at * (at + 1), "instrument": each}
        for at, each in enumerate(instruments)
    ]


def risk(held, market=MARKET, model=FLAT, **more):
    body = {"underlyings": {"A": {"market": market, "model": model}}, "positions": held} | more
    return engine.risk(engine.RiskRequest.model_validate(body))


def price(instrument, market=MARKET, model=FLAT):
    return engine.price(engine.PriceRequest(market=market, model=model, instrument=instrument))


def one_by_one(held, market=MARKET, model=FLAT):
    """The value and its error, from /price."""
    value = error = 0.0
    for position in held:
        is_stock = position["instrument"]["type"] == "stock"
        result = None if is_stock else price(position["instrument"], market, model)
        value += position["quantity"] * (market["spot"] if is_stock else result.price)
        error += abs(position["quantity"]) * (0 if is_stock else result.error_estimate)
    return value, error
