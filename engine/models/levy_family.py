"""Finds the dynamics of each Lévy model."""

from engine.models.cgmy import CgmyDynamics
from engine.models.kou import KouDynamics
from engine.models.levy import LevyDynamics
from engine.models.meixner import MeixnerDynamics
from engine.models.merton import MertonDynamics
from engine.models.nig import NigDynamics
from engine.models.variance_gamma import VarianceGammaDynamics
from engine.schema.levy import LevyModel

LEVY_DYNAMICS: dict[str, type[LevyDynamics]] = {
    "merton": MertonDynamics,
    "kou": KouDynamics,
    "variance_gamma": VarianceGammaDynamics,
    "nig": NigDynamics,
    "cgmy": CgmyDynamics,
    "meixner": MeixnerDynamics,
}


def levy_dynamics(model: LevyModel) -> LevyDynamics:
    return LEVY_DYNAMICS[model.type](**model.model_dump(exclude={"type"}))
