"""From a request's model to the dynamics that the methods use."""

from engine.models.dynamics import Dynamics
from engine.models.heston import HestonDynamics
from engine.schema.models import Heston
from engine.schema.request import PriceRequest


def dynamics_of(request: PriceRequest) -> Dynamics:
    model = request.model
    if isinstance(model, Heston):
        return HestonDynamics.of(model)
    raise NotImplementedError(model.type)
