"""The contracts that /price takes."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from engine.schema.base import fold_type
from engine.schema.instruments.asian import Asian
from engine.schema.instruments.autocallable import Autocallable
from engine.schema.instruments.options import Barrier, Digital, Exercise, Option, Right, Vanilla
from engine.schema.instruments.touch import Touch

AnyInstrument = Vanilla | Digital | Barrier | Touch | Asian | Autocallable
Instrument = Annotated[AnyInstrument, Field(discriminator="type"), BeforeValidator(fold_type)]

__all__ = [
    "AnyInstrument",
    "Asian",
    "Autocallable",
    "Barrier",
    "Digital",
    "Exercise",
    "Instrument",
    "Option",
    "Right",
    "Touch",
    "Vanilla",
]
