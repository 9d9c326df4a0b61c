"""Basket requests for tests."""

KOU = {"type": "kou", "sigma": 0.2, "intensity": 2, "p_up": 0.3, "eta_up": 25, "eta_down": 10}
MERTON = {"type": "merton", "sigma": 0.18, "intensity": 0.8, "jump_mean": -0.1, "jump_std": 0.15}
VARIANCE_GAMMA = {"type": "variance_gamma", "sigma": 0.2, "theta": -0.15, "nu": 0.3}
NIG = {"type": "nig", "alpha": 15, "beta": -4, "delta": 0.5}
CGMY = {"type": "cgmy", "c": 0.05, "g": 5, "m": 10, "y": 1.5}
MEIXNER = {"type": "meixner", "a": 0.3, "b": -0.8, "d": 0.8}
CLAYTON = {"type": "clayton", "theta": 3, "eta": 0.9}


def diffusion(sigma):
    return {"type": "black_scholes", "sigma": sigma}


def body(assets=(KOU, MERTON), *, spots=None, rate=0.05, yields=None, rho=0.3, tie=None, **terms):
    count = len(assets)
    market = {"spots": spots or [100, 95, 105, 98][:count], "rate": rate, "dividend_yields": yields or [0] * count}
    correlation = [[1 if row == column else rho for column in range(count)] for row in range(count)]
    model = {"assets": list(assets), "correlation": correlation} | ({"jump_dependence": tie} if tie else {})
    option = {"payoff": "arithmetic", "right": "put", "strike": 100, "expiry": 1} | terms
    return {"market": market, "model": model, "instrument": option}


def assert_holds(result, truth, slack=0.0):
    assert result.converged
    assert abs(result.price - truth) <= result.error_estimate + slack
