"""The example body of each kind of job, which /docs offers to run."""

AMERICAN_PUT = {
    "market": {"spot": 10, "rate": 0.1},
    "model": {"type": "heston", "v0": 0.25, "kappa": 5, "theta": 0.16, "sigma": 0.9, "rho": 0.1},
    "instrument": {"type": "vanilla", "right": "put", "strike": 10, "expiry": 0.25, "exercise": "american"},
}
BASKET_PUT = {
    "market": {"spots": [100, 95], "rate": 0.05},
    "model": {
        "assets": [
            {"type": "black_scholes", "sigma": 0.2},
            {"type": "merton", "sigma": 0.18, "intensity": 0.8, "jump_mean": -0.1, "jump_std": 0.15},
        ],
        "correlation": [[1, 0.3], [0.3, 1]],
    },
    "instrument": {"payoff": "arithmetic", "weights": [0.5, 0.5], "right": "put", "strike": 100, "expiry": 1},
}
LEASE = {
    "market": {"spot": 3, "rate": 0.04},
    "model": {"type": "mean_reverting", "mean_reversion": 2.4, "level": 3.5, "sigma": 0.6},
    "facility": {
        "capacity": 1_000_000,
        "horizon": 1,
        "rates": {"type": "constant", "injection_per_day": 8000, "withdrawal_per_day": 12_000},
    },
}
SMILES = {
    "market": {"spot": 100, "rate": 0.03},
    "model": {"type": "heston"},
    "quotes": [
        {"expiry": expiry, "strike": strike, "implied_vol": vol}
        for expiry, vols in ((0.25, (0.232, 0.194, 0.163)), (1, (0.219, 0.196, 0.176)), (2, (0.217, 0.203, 0.191)))
        for strike, vol in zip((90, 100, 110), vols, strict=True)
    ],
}
PRICED_QUOTES = {
    "market": {"spot": 100, "rate": 0.04, "dividends": [{"time": 0.3, "amount": 1}]},
    "quotes": [
        {"expiry": 0.5, "strike": 95, "right": "put", "price": 3.1, "exercise": "american"},
        {"expiry": 0.5, "strike": 110, "right": "call", "bid": 2.05, "ask": 2.15},
    ],
}
BOOK = {
    "underlyings": {"XMPL": {"market": {"spot": 100, "rate": 0.04}, "model": {"type": "black_scholes", "sigma": 0.2}}},
    "positions": [
        {
            "id": "puts",
            "underlying": "XMPL",
            "quantity": -10,
            "multiplier": 100,
            "instrument": {"type": "vanilla", "right": "put", "strike": 95, "expiry": 0.5, "exercise": "american"},
        },
        {"id": "hedge", "underlying": "XMPL", "quantity": -300, "instrument": {"type": "stock"}},
    ],
    "scenarios": {"spot_shifts": [-0.1, 0, 0.1], "vol_shifts": [-0.05, 0, 0.05], "days": [0, 1]},
}
