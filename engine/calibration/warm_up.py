"""Calls every kernel that a calibration needs, on the least data that will do."""

import numpy as np

from engine.calibration.contracts import Contracts
from engine.calibration.fitter import Targets
from engine.calibration.local_vol.dupire import Dupire
from engine.calibration.local_vol.premiums import premiums
from engine.calibration.quotes import Quotes
from engine.calibration.run import calibrate
from engine.context import Context
from engine.models.carry import Carry
from engine.schema.calibration_request import CalibrationRequest
from engine.schema.models import LocalVol

_BODY = {
    "market": {"spot": 1, "rate": 0.05, "dividends": [{"time": 1, "amount": 0.01}]},
    "model": {"type": "black_scholes"},
    "quotes": [{"expiry": expiry, "strike": 1, "implied_vol": 0.2, "exercise": "american"} for expiry in (0.5, 2)],
}
_HESTON = {"v0": 0.04, "kappa": 1, "theta": 0.04, "sigma": 0.1, "rho": 0}
_LEVERAGED = {
    "market": {"spot": 1, "rate": 0.05},
    "model": {"type": "stochastic_local_vol"} | _HESTON,
    "fitting": {"fixed": list(_HESTON)},
    "quotes": [{"expiry": 0.5, "strike": at, "implied_vol": 0.2, "exercise": "american"} for at in (0.9, 1, 1.1)],
}


def warm_up() -> None:
    request = CalibrationRequest.model_validate(_BODY)
    carry = Carry(calibrate(request, Context()).market)
    calibrate(CalibrationRequest.model_validate(_LEVERAGED), Context())
    zero = np.zeros(1)
    one = np.ones(1)
    vol = np.full(1, 0.2)
    flat = LocalVol(type="local_vol", times=(0,), spots=(1,), vols=((0.2,),))
    premiums(flat, Contracts(Quotes.of(request)[np.array([1])], carry), vol, one > 0, Context())
    dupire = Dupire(Targets(carry, one, zero, vol, one, zero), one, np.array([0.5, 2.0]), level=0)
    dupire.vols(np.full((1, 2), 0.2))
    next(dupire.gradients(np.arange(1)))
