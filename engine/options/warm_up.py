"""Small requests that between them call every kernel."""

from engine.schema.request import PriceRequest

_BODY = {
    "market": {"spot": 100, "rate": 0.05},
    "model": {"type": "heston", "v0": 0.04, "kappa": 2, "theta": 0.04, "sigma": 0.3, "rho": -0.5},
}
_PUT = {"type": "vanilla", "right": "put", "strike": 100, "expiry": 1}
_AMERICAN = {"exercise": "american"}

SAMPLES = [
    PriceRequest.model_validate(_BODY | {"instrument": _PUT | terms, "solver": {"tolerance": 0.1} | solver})
    for terms, solver in (
        ({}, {}),
        (_AMERICAN, {}),
        ({"exercise": "bermudan", "exercise_times": [0.5]}, {}),
        (
            _AMERICAN,
            {"method": "dg", "complementarity": "psor", "mesh": {"spot_cells": 4, "variance_cells": 2}, "steps": 2},
        ),
    )
] + [
    PriceRequest.model_validate(
        _BODY | {"model": model, "instrument": _PUT | terms, "solver": {"tolerance": 0.1} | solver}
    )
    for model, terms, solver in (
        ({"type": "black_scholes", "sigma": 0.2}, _AMERICAN, {}),
        ({"type": "local_vol", "times": [0], "spots": [90, 110], "vols": [[0.3, 0.2]]}, {}, {"method": "dwr"}),
    )
]
