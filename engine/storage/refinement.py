"""A method's discretisations, as the tolerance loop sees them."""

import math
from typing import NamedTuple

import numpy as np

from engine.context import Context
from engine.solvers.refinement import Assessment, Levels
from engine.storage.lease import Lease
from engine.storage.scheme import Scheme
from engine.storage.timeline import Timeline

_SAFETY = 1.25
_SLOWEST_GAIN = 1.4  # a level gains at least this much, even on a kink that the mesh smears
_REGULAR_GAINS = 2.5, 5.0  # between which the changes in time count as being of about second order
_EXTRAPOLATED = 0.6  # of the last change: covers any gain of 2.1 or more from there on, where 4 was assumed
_ROUNDING = 1e-9  # of a full store at the highest price


class Reference(NamedTuple):
    """The same lease without noise in its inventory, and its value by another method."""

    lease: Lease
    value: float
    error: float


class StorageRefinement:
    """Each direction's error is judged from the two solves that are one and two levels coarser in it alone.

    The errors in inventory and time hardly depend on the mesh in price. Once that has been refined, they are judged on
    the mesh before it, whose solves cost half as much and have often been made already.

    A method that smears kinks has errors of two orders and two signs, whose changes can cancel for several levels.
    Its estimate is therefore no less than its distance from a reference, plus the reference's own error.
    """

    def __init__(self, lease: Lease, method: type[Scheme], context: Context, reference: Reference | None) -> None:
        self._lease, self._method, self._context, self._reference = lease, method, context, reference
        self.gains, self.spent = method.gains, 0.0
        self.values: dict[Levels, float] = {}  # at the levels that were assessed, with any extrapolation
        self._solved: dict[Levels, float] = {}
        self._works: dict[Levels, float] = {}
        self._timelines: dict[tuple[Lease, bytes], Timeline] = {}
        self._rounds = 0
        self._first_price_level = method.first_levels(lease)[0]

    def assess(self, levels: Levels, budget: float) -> Assessment:
        # How many rounds there will be is unknown, so each takes half of the progress that is left.
        context = self._context.part(1 - 0.5**self._rounds, 0.5 ** (self._rounds + 1))
        self._rounds += 1
        total, before = self.cost(levels), self.spent

        def solve(lease: Lease, rung: Levels) -> float:
            scheme, work = self._scheme(lease, rung), self._work(rung)
            field = scheme.solve(context.part((self.spent - before) / total, work / total))
            self.spent += work
            return float(scheme.read(field, np.array([lease.inventory]))[0])

        self._solved |= {rung: solve(self._lease, rung) for rung in self._missing(levels)}
        series = [[self._solved[rung] for rung in self._rungs(levels, direction)] for direction in range(len(levels))]
        errors = list(map(_error, series, self.gains))
        self.values[levels] = self._solved[levels]
        if self._method.extrapolates_in_time(self._lease) and _is_regular(series[-1]):
            finest, coarser, _ = series[-1]
            self.values[levels] += (finest - coarser) / 3
            errors[-1] = _EXTRAPOLATED * abs(finest - coarser)
        errors[1] = max(errors[1], self._method.least_error(self._lease, levels))
        if self._reference is not None:
            own = solve(self._reference.lease, levels) if self._lease.noise else self._solved[levels]
            distance = abs(own - self._reference.value) + self._reference.error
            errors[1] += max(distance - sum(errors), 0.0) if math.isfinite(own) else math.inf
        return Assessment(levels, np.array(errors)[:, None], np.array([_ROUNDING * self._lease.highest_worth]))

    def cost(self, levels: Levels) -> float:
        return sum(map(self._work, self._missing(levels) + [levels] * (self._lease.noise > 0)))

    def _scheme(self, lease: Lease, levels: Levels) -> Scheme:
        """Solves that differ only in their meshes share a timeline."""
        design = self._method.design(lease, levels)
        key = (lease, design.counts.tobytes())
        if key not in self._timelines:
            self._timelines[key] = Timeline(lease, design.counts)
        return self._method(lease, design, self._timelines[key])

    def _missing(self, levels: Levels) -> list[Levels]:
        needed = {rung for direction in range(len(levels)) for rung in self._rungs(levels, direction)}
        return sorted(needed - self._solved.keys())

    def _work(self, levels: Levels) -> float:
        if levels not in self._works:
            self._works[levels] = self._method.work(self._lease, self._method.design(self._lease, levels))
        return self._works[levels]

    def _rungs(self, levels: Levels, direction: int) -> list[Levels]:
        """A direction's level, then up to two coarser ones. One at level 0 is one that the lease does not have."""
        if direction > 0:
            levels = (max(levels[0] - 1, self._first_price_level), *levels[1:])
        top = levels[direction]
        return [(*levels[:direction], level, *levels[direction + 1 :]) for level in range(top, max(top - 3, -1), -1)]


def _is_regular(values: list[float]) -> bool:
    """Whether the last two changes have one sign, and the ratio that Richardson's extrapolation needs."""
    if len(values) < 3 or values[0] == values[1]:
        return False
    return _REGULAR_GAINS[0] <= (values[1] - values[2]) / (values[0] - values[1]) <= _REGULAR_GAINS[1]


def _error(values: list[float], gain: float) -> float:
    """The sum of all the changes still to come, from the last two.

    No more than a halving at each level is assumed, and less if less was seen. Two solves can agree by chance, so
    the last change counts as no less than the one before it would predict.
    """
    if not all(map(math.isfinite, values)):
        return math.inf
    if len(values) < 3:
        return _SAFETY * abs(values[0] - values[-1])
    last, before = abs(values[0] - values[1]), abs(values[1] - values[2])
    seen = min(max(before / max(last, 1e-300), _SLOWEST_GAIN), 2.0)
    return _SAFETY * max(last / (seen - 1), before / (1.5 * gain))
