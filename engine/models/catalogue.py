"""From a request's model to the dynamics that the methods use."""

import numpy as np

from engine.models.bates import BatesDynamics
from engine.models.carry import Carry
from engine.models.dynamics import Dynamics
from engine.models.heston import HestonDynamics
from engine.models.leverage import LeveragedDynamics
from engine.models.levy_family import levy_dynamics
from engine.models.local_vol import BlackScholesDynamics, LocalVolDynamics
from engine.models.surface_dynamics import SurfaceDynamics
from engine.models.vol_surface import Smiles
from engine.schema.levy import LevyModel
from engine.schema.models import Bates, BlackScholes, Heston, StochasticLocalVol
from engine.schema.request import PriceRequest
from engine.schema.vol_surface import VolSurface


def dynamics_of(request: PriceRequest) -> Dynamics:
    model = request.model
    if isinstance(model, Heston):
        return HestonDynamics.of(model)
    if isinstance(model, Bates):
        return BatesDynamics.of(model)
    if isinstance(model, StochasticLocalVol):
        return LeveragedDynamics.of(model, request.instrument.scale, request.market.spot)
    if isinstance(model, LevyModel):
        return levy_dynamics(model)
    if isinstance(model, BlackScholes):
        return BlackScholesDynamics(model.sigma)
    if isinstance(model, VolSurface):
        return _under_a_surface(Smiles.of(model, Carry(request.market)), request)
    times, spots, vols = (np.array(table, float) for table in (model.times, model.spots, model.vols))
    return LocalVolDynamics(
        times, spots / request.instrument.scale, vols, request.market.spot / request.instrument.scale
    )


def _under_a_surface(smiles: Smiles, request: PriceRequest) -> Dynamics:
    terms = request.instrument
    if terms.type == "vanilla" and terms.exercise != "bermudan":
        return BlackScholesDynamics(smiles.vols(np.array([terms.expiry], float), np.array([terms.scale], float)).item())
    return SurfaceDynamics(smiles, terms.scale, request.market.spot / terms.scale)
