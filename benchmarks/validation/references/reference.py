"""What a reference gives, and the two general ways to one: differences of a price, and another method."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import engine
from benchmarks.draws import Body

_STEP = 4e-4  # of each variable's own scale
_DIFFERENCING, _CURVING = 3e-6, 3e-3  # what truncation leaves at that step, of the first and the second difference


class Known(NamedTuple):
    value: float
    uncertainty: float


Reference = dict[str, Known]  # `price`, and any of the Greeks


class Move(NamedTuple):
    """A small change in the market."""

    vol: float = 0.0
    rate: float = 0.0
    time: float = 0.0  # that has passed


Pricer = Callable[[Body, np.ndarray, Move], np.ndarray]  # at each of some spots


def differenced(pricer: Pricer, body: Body, deviation: float, length: float, horizon: float, noise: float) -> Reference:
    """The price varies over `length` in the log of the spot, and over `horizon` in time. It is good to `noise`."""
    spot, expiry = body["market"]["spot"], body["instrument"]["expiry"]
    step = _STEP * spot * min(length, 1.0)
    down, price, up = pricer(body, spot + step * np.array([-1.0, 0.0, 1.0]), Move()).tolist()
    rounding = 1e-15 * (abs(price) + spot)

    def slope(before: float, after: float, step: float) -> Known:
        """The third derivative is taken to be in proportion to the first or the second."""
        truncation = _DIFFERENCING * abs(after - before) + _CURVING * abs(after - 2 * price + before)
        return Known((after - before) / (2 * step), (truncation + rounding + _STEP * noise) / step)

    gamma = (up - 2 * price + down) / step**2
    doubt = _DIFFERENCING * (abs(gamma) + abs(up - down) * _STEP / step**2) + 4 * (rounding + _STEP * noise) / step**2
    known = {"price": Known(price, noise + rounding), "delta": slope(down, up, step), "gamma": Known(gamma, doubt)}
    for name, variable, scale in (
        ("theta", "time", horizon),
        ("vega", "vol", deviation / math.sqrt(expiry)),
        ("rho", "rate", min(length, 1.0) / expiry),
    ):
        before, after = (pricer(body, np.array([spot]), Move(**{variable: sign * _STEP * scale})) for sign in (-1, 1))
        known[name] = slope(before.item(), after.item(), _STEP * scale)
    return known


def by_method(body: Body, method: str, tolerance: float) -> Reference:
    """With that method's own error bars."""
    solver = {"method": method, "tolerance": tolerance}
    result = engine.price(engine.PriceRequest.model_validate(body | {"solver": solver}))
    errors = dict(result.greek_errors)
    return {"price": Known(result.price, result.error_estimate)} | {
        name: Known(value, errors[name]) for name, value in result.greeks
    }
