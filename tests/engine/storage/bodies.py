"""Storage requests for the tests."""

import numpy as np

from benchmarks.storage.draws import stratton_ridge
from engine import storage
from engine.schema.storage.request import StorageRequest
from engine.storage.lease import Lease

MONTH_STARTS = np.cumsum([0, 30, 31, 30, 31, 31, 30, 31, 30, 31, 31, 28]) / 365  # from April
PRICES = [2.8, 2.75, 2.9, 3.1, 3.15, 3.05, 3.1, 3.45, 3.95, 4.3, 4.0, 3.3]


def ratchet(injection, withdrawal, interpolation="linear"):
    levels = np.linspace(0, 1e6, len(injection), endpoint=interpolation == "linear")
    rows = zip(levels.tolist(), injection, withdrawal, strict=True)
    table = [{"inventory": at, "injection_per_day": up, "withdrawal_per_day": down} for at, up, down in rows]
    return {"type": "ratchet", "interpolation": interpolation, "table": table}


def constant(injection, withdrawal):
    return {"type": "constant", "injection_per_day": injection, "withdrawal_per_day": withdrawal}


def nine_levels(interpolation="linear"):
    """Concave both ways, so that a linear programme can hold the linear kind."""
    injection = [7900, 7600, 7200, 6700, 6100, 5400, 4600, 3650, 2500]
    return ratchet(injection, [8300, 9500, 10600, 11550, 12350, 13000, 13550, 14000, 14300], interpolation)


def cavern(spot=6, inventory=1000, horizon=1, model=None, **terms):
    body = stratton_ridge(spot, inventory, horizon, **terms)
    return body | {"model": body["model"] | (model or {})}


def lease(sigma=0.7, mean_reversion=5, prices=PRICES, **terms):
    curve = [{"delivery": start, "price": price} for start, price in zip(MONTH_STARTS.tolist(), prices, strict=True)]
    facility = {"capacity": 1e6, "horizon": 1, "rates": nine_levels(), "decisions": "daily"}
    costs = {"injection_cost": 0.01, "withdrawal_cost": 0.02, "injection_fuel": 0.015, "withdrawal_fuel": 0.005}
    return {
        "market": {"spot": prices[0], "rate": 0.04, "forward_curve": curve},
        "model": {"type": "log_mean_reverting", "mean_reversion": mean_reversion, "sigma": sigma},
        "facility": facility | costs | terms,
    }


def request(body, **solver):
    return StorageRequest.model_validate(body | {"solver": solver})


def value(body, **solver):
    return storage.value(request(body, **solver))


def scheme(kind, body, levels, **solver):
    terms = Lease(request(body, **solver).canonical())
    return kind(terms, kind.design(terms, levels))
