"""The example body of each kind of job, which /docs offers to run."""

AMERICAN_PUT = {
    "market": {"spot": 10, "rate": 0.1},
    "model": {"type": "heston", "v0": 0.25, "kappa": 5, "theta": 0.16, "sigma": 0.9, "rho": 0.1},
    "instrument": {"type": "vanilla", "right": "put", "strike": 10, "expiry": 0.25, "exercise": "american"},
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
