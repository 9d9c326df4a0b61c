from tests.engine.bodies import BASE

FLAT = BASE | {"model": {"type": "black_scholes", "sigma": 0.25}}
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
