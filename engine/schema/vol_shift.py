"""A model with a shift added to whatever vega moves."""

import math
from typing import Any

from engine.schema.models import Model

_LEAST_VOL = 1e-6  # some models refuse a volatility of 0


def lowest_vol(model: Model) -> float:
    fields: dict[str, Any] = dict(model)
    if "v0" in fields:
        return math.sqrt(fields["v0"])
    return float(min(map(min, fields["vols"])) if "vols" in fields else fields["sigma"])


def shifted(model: Model, shift: float) -> Model:
    """A volatility that this would take below zero stays there."""
    fields: dict[str, Any] = dict(model)
    if "v0" in fields:
        fields["v0"] = max(math.sqrt(fields["v0"]) + shift, 0.0) ** 2
    elif "vols" in fields:
        fields["vols"] = [[max(vol + shift, _LEAST_VOL) for vol in row] for row in fields["vols"]]
    else:
        fields["sigma"] = max(fields["sigma"] + shift, _LEAST_VOL)
    return type(model).model_validate(fields)
