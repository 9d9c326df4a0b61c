"""Models with jumps, and short ways to price under them."""

import engine
from tests.engine import bodies

MERTON = {"type": "merton", "sigma": 0.2, "intensity": 0.8, "jump_mean": -0.12, "jump_std": 0.15}
KOU = {"type": "kou", "sigma": 0.15, "intensity": 3, "p_up": 0.3, "eta_up": 18, "eta_down": 9}
VARIANCE_GAMMA = {"type": "variance_gamma", "sigma": 0.18, "theta": -0.15, "nu": 0.25}
NIG = {"type": "nig", "alpha": 12, "beta": -4, "delta": 0.4}
CGMY = {"type": "cgmy", "c": 0.6, "g": 6, "m": 11, "y": 0.6}
MEIXNER = {"type": "meixner", "a": 0.3, "b": -1.1, "d": 0.7}
BATES = MERTON | bodies.MILD | {"type": "bates"}

MODELS = {model["type"]: model for model in (MERTON, KOU, VARIANCE_GAMMA, NIG, CGMY, MEIXNER)}
# The ends of the range of roughness: atoms, Y at its two poles and near 2, and jumps beside a diffusion.
EDGE_MODELS = {
    "merton without diffusion": MERTON | {"sigma": 0},
    "merton with one jump size": MERTON | {"jump_std": 0},
    "kou without diffusion": KOU | {"sigma": 0},
    "cgmy finitely active": CGMY | {"y": -1, "c": 15},
    "cgmy at 0": CGMY | {"y": 0, "c": 2},
    "cgmy at 1": CGMY | {"y": 1, "c": 0.2},
    "cgmy near 2": CGMY | {"y": 1.95, "c": 0.001},
    "nig with diffusion": NIG | {"sigma": 0.1},
}
KNOCK_OUT = {"type": "barrier", "knock": "out"}
SPOT, RATE, YIELD = (bodies.BASE["market"][name] for name in ("spot", "rate", "dividend_yield"))


def under(model):
    return bodies.BASE | {"model": model}


def request(model, **fields):
    return bodies.request(under(model), **fields)


def price(model, **fields):
    return bodies.price(under(model), **fields)


def attempt(model, **fields):
    """A result that need not have converged."""
    return engine.price(request(model, **fields))


def assert_covers(result, truth, uncertainty=1e-9):
    assert abs(result.price - truth) <= result.error_estimate + uncertainty, (result.price, truth)
