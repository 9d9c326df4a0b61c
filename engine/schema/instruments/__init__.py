"""The contracts that /price takes."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from engine.schema.base import fold_type
from engine.schema.instruments.options import Barrier, Digital, Exercise, Option, Right, Vanilla

Instrument = Annotated[Vanilla | Digital | Barrier, Field(discriminator="type"), BeforeValidator(fold_type)]

__all__ = ["Barrier", "Digital", "Exercise", "Instrument", "Option", "Right", "Vanilla"]
