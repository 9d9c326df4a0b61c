"""The free parameters of a model as a point for the optimiser."""

import math

import numpy as np

from engine.arrays import Flags, Floats
from engine.calibration.families import Family, Range, Values
from engine.context import PricingError
from engine.schema.calibration_request import CalibrationRequest
from engine.schema.starting_models import SCHEMAS

_TINY = 1e-10  # stands for a lower bound of 0 on a parameter that is searched in its log
_AT_BOUND = 2e-3


class Coordinates:
    """A step of 1 in any coordinate is a large change in the model."""

    def __init__(self, request: CalibrationRequest, family: Family) -> None:
        self.names = [name for name in family.ranges if name in request.free_parameters]
        self.columns = [list(family.ranges).index(name) for name in self.names]
        self._held = dict.fromkeys(family.ranges, 0.0) | request.model.given
        ranges = [_narrowed(family.ranges[name], name, request) for name in self.names]
        self._logged = np.array([found.scale is None for found in ranges], bool)
        self._scales = np.array([found.scale or 1.0 for found in ranges])
        self._lowest, self._highest = (np.array([found[end] for found in ranges], float) for end in (0, 1))
        self.lower, self.upper = self._point(self._lowest), self._point(self._highest)

    def point(self, values: Values) -> Floats:
        """The nearest within the bounds."""
        return self._point(np.clip([values[name] for name in self.names], self._lowest, self._highest))

    def values(self, point: Floats) -> Values:
        free = np.where(self._logged, np.exp(point * self._logged), point * self._scales)
        return self._held | dict(zip(self.names, free.clip(self._lowest, self._highest).tolist(), strict=True))

    def slopes(self, point: Floats) -> Floats:
        """The derivative of each parameter in its coordinate."""
        return np.where(self._logged, np.exp(point * self._logged), self._scales)

    def at_bounds(self, point: Floats) -> Flags:
        margin = _AT_BOUND * np.minimum(self.upper - self.lower, 1.0)
        return (point < self.lower + margin) | (point > self.upper - margin)

    def nearest_bound(self, point: Floats, place: int) -> str:
        is_lower = point[place] - self.lower[place] < self.upper[place] - point[place]
        return f"lower bound, {self._lowest[place]:g}" if is_lower else f"upper bound, {self._highest[place]:g}"

    def _point(self, free: Floats) -> Floats:
        return np.where(self._logged, np.log(np.where(self._logged, free, 1.0)), free / self._scales)


def _narrowed(default: Range, name: str, request: CalibrationRequest) -> Range:
    """The user's bounds, within what /price accepts. A default makes room for a starting value or the other bound."""
    lowest, highest = request.fitting.bounds.get(name, (None, None))
    start = request.model.given.get(name)
    floor, ceiling = _accepted(request.model.type, name)
    floor = max(floor, _TINY) if default.scale is None else floor
    if lowest is None:
        lowest = min(default.lowest, start) if start else default.lowest
        lowest = floor if highest is not None and highest <= lowest else lowest
    if highest is None:
        highest = max(default.highest, start) if start else default.highest
        highest = ceiling if lowest >= highest else highest
    lowest, highest = max(lowest, floor), min(highest, ceiling)
    if lowest >= highest:
        raise PricingError(f"fitting.bounds.{name} must overlap the model's own range, {floor:g} to {ceiling:g}.")
    return Range(lowest, highest, default.scale)


def _accepted(model_type: str, name: str) -> tuple[float, float]:
    floor, ceiling = -math.inf, math.inf
    for limit in SCHEMAS[model_type].model_fields[name].metadata:
        floor = max(floor, getattr(limit, "ge", floor), getattr(limit, "gt", -math.inf) + _TINY)
        ceiling = min(ceiling, getattr(limit, "le", ceiling), getattr(limit, "lt", math.inf) - _TINY)
    return floor, ceiling
