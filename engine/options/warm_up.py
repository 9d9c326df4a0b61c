"""Small requests that between them call every kernel of the options."""

from engine.schema.request import PriceRequest

_MARKET = {"spot": 100, "rate": 0.05}
_WITH_A_DIVIDEND = _MARKET | {"dividend_yield": 0.05, "dividends": [{"time": 0.5, "amount": 2}]}
_HESTON = {"type": "heston", "v0": 0.04, "kappa": 2, "theta": 0.04, "sigma": 0.3, "rho": -0.5}
_BATES = _HESTON | {"type": "bates", "intensity": 1, "jump_mean": -0.1, "jump_std": 0.1}
_KOU = {"type": "kou", "sigma": 0.2, "intensity": 1, "p_up": 0.3, "eta_up": 20, "eta_down": 10}
_FLAT = {"type": "black_scholes", "sigma": 0.2}
_SMILE = {"type": "local_vol", "times": [0], "spots": [90, 110], "vols": [[0.3, 0.2]]}
_LEVERAGED = _HESTON | {"type": "stochastic_local_vol", "times": [1], "spots": [90, 110], "leverage": [[1.1, 0.9]]}
_EUROPEAN = {"type": "vanilla", "right": "put", "strike": 100, "expiry": 1}
_AMERICAN = _EUROPEAN | {"exercise": "american"}
_BERMUDAN = _EUROPEAN | {"exercise": "bermudan", "exercise_times": [0.5]}
_WEEKLY_TOUCH = {"type": "touch", "expiry": 1, "upper": 120, "monitoring_times": "weekly"}
_TRIANGLES = {"method": "dg", "mesh": {"spot_cells": 4, "variance_cells": 2}, "steps": 2}


def _sample(
    model: object, instrument: object, outputs: object = None, market: object = _MARKET, **solver: object
) -> PriceRequest:
    body = {"market": market, "model": model, "instrument": instrument}
    return PriceRequest.model_validate(body | {"outputs": outputs or {}, "solver": {"tolerance": 0.1} | solver})


FIRST_SAMPLE = _sample(_HESTON, _AMERICAN)  # of the README's kind, which a new user waits for
SAMPLES = [
    _sample(_HESTON, _EUROPEAN),
    _sample(_HESTON, _AMERICAN | {"right": "call"}, market=_WITH_A_DIVIDEND),
    _sample(_HESTON, _AMERICAN, market=_WITH_A_DIVIDEND),
    _sample(_HESTON, _BERMUDAN),
    _sample(_HESTON, _WEEKLY_TOUCH),
    _sample(_HESTON, _AMERICAN, **_TRIANGLES, complementarity="psor"),
    _sample(_HESTON, _AMERICAN, **_TRIANGLES),
    _sample(_FLAT, _AMERICAN, {"exercise_boundary": True}),
    _sample(_FLAT, _AMERICAN, method="pde"),
    _sample(_FLAT, _AMERICAN, {"exercise_boundary": True}, method="pde"),
    _sample(_SMILE, _EUROPEAN, {"vega_map": True}),
    _sample({"type": "vol_surface", "expiries": [1], "strikes": [[100]], "vols": [[0.2]]}, _BERMUDAN),
    _sample(_LEVERAGED, _AMERICAN),
    _sample(_KOU, _AMERICAN),
    _sample(_BATES, _BERMUDAN),
    _sample(_BATES, _AMERICAN),
]
