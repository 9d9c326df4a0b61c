"""The models that can be fitted. Each is its /price schema with every parameter optional."""

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, get_args

from pydantic import BeforeValidator, Field, create_model

from engine.schema.base import Frozen, fold_type
from engine.schema.levy import Cgmy, Kou, Meixner, Merton, Nig, VarianceGamma
from engine.schema.models import Bates, BlackScholes, Heston, LocalVol, StochasticLocalVol
from engine.schema.vol_surface import VolSurface

FittedModel = (
    Heston
    | Bates
    | BlackScholes
    | Merton
    | Kou
    | VarianceGamma
    | Nig
    | Cgmy
    | Meixner
    | LocalVol
    | VolSurface
    | StochasticLocalVol
)
SURFACES = ("local_vol", "vol_surface")  # tables of volatilities
TABLES = (*SURFACES, "stochastic_local_vol")  # whose prices do not scale with the strike

SCHEMAS: dict[str, type[FittedModel]] = {
    get_args(schema.model_fields["type"].annotation)[0]: schema for schema in get_args(FittedModel)
}


class Start(Frozen):
    """A model's type, and starting values for any of its parameters."""

    type: str

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self if name != "type" and value is not None}


def parameter_names(model_type: str) -> list[str]:
    return [name for name in SCHEMAS[model_type].model_fields if name != "type"]


def _start_of(model_type: str) -> type[Start]:
    schema = SCHEMAS[model_type]
    fields: dict[str, Any] = {"type": (schema.model_fields["type"].annotation, ...)}
    for name in parameter_names(model_type):
        field = schema.model_fields[name]
        checked: Any = field.rebuild_annotation()
        fields[name] = (checked | None, Field(None, description=field.description))
    description = f"Fit `{model_type}`. Any parameter given is a starting value."
    return create_model(f"{schema.__name__}Start", __base__=Start, __doc__=description, **fields)


_STARTS = {model_type: _start_of(model_type) for model_type in SCHEMAS}


def starting_model(model_type: str, given: dict[str, Any]) -> Start:
    return _STARTS[model_type](type=model_type, **given)


if TYPE_CHECKING:
    StartingModel = Start
else:
    StartingModel = Annotated[reduce(or_, _STARTS.values()), Field(discriminator="type"), BeforeValidator(fold_type)]
