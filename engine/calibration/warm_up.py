"""Calls every kernel that a calibration needs, on the least data that will do."""

import numpy as np

from engine.calibration import lattice
from engine.calibration.carry import Carry
from engine.calibration.fitter import Targets
from engine.calibration.local_vol.dupire import Dupire
from engine.calibration.run import calibrate
from engine.context import Context
from engine.models import black
from engine.schema.calibration_request import CalibrationRequest

_BODY = {
    "market": {"spot": 1, "rate": 0.05},
    "model": {"type": "black_scholes"},
    "quotes": [{"expiry": 1, "strike": 1, "implied_vol": 0.2}],
}


def warm_up() -> None:
    carry = Carry(calibrate(CalibrationRequest.model_validate(_BODY), Context()).market)
    zero, one, vol = np.zeros(1), np.ones(1), np.full(1, 0.2)
    lattice.premiums(lattice.path_to(1.0, carry), zero, -one, vol)
    lattice.american_deviations(lattice.path_to(1.0, carry), zero, -one, black.time_values(zero, vol))
    dupire = Dupire(Targets(carry, one, zero, vol, one, zero), one, np.array([0.5, 2.0]), level=0)
    dupire.vols(np.full((1, 2), 0.2))
    next(dupire.gradients(np.arange(1)))
