"""From a request's model to the dynamics that the methods use."""

import numpy as np

from engine.models.bates import BatesDynamics
from engine.models.carry import Carry
from engine.models.dynamics import Dynamics
from engine.models.heston import HestonDynamics
from engine.models.levy_family import levy_dynamics
from engine.models.local_vol import BlackScholesDynamics, LocalVolDynamics
from engine.models.vol_surface import Smiles
from engine.schema.levy import LevyModel
from engine.schema.models import Bates, BlackScholes, Heston
from engine.schema.request import PriceRequest
from engine.schema.vol_surface import VolSurface


def dynamics_of(request: PriceRequest) -> Dynamics:
    model = request.model
    if isinstance(model, Heston):
        return HestonDynamics.of(model)
    if isinstance(model, Bates):
        return BatesDynamics.of(model)
    if isinstance(model, LevyModel):
        return levy_dynamics(model)
    if isinstance(model, BlackScholes):
        return BlackScholesDynamics(model.sigma)
    if isinstance(model, VolSurface):
        smiles = Smiles.of(model, Carry(request.market))
        terms = request.instrument
        return BlackScholesDynamics(
            smiles.vols(np.array([terms.expiry], float), np.array([terms.strike], float)).item()
        )
    times, spots, vols = (np.array(table, float) for table in (model.times, model.spots, model.vols))
    return LocalVolDynamics(
        times, spots / request.instrument.scale, vols, request.market.spot / request.instrument.scale
    )
