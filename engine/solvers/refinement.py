"""The tolerance loop: assess a discretisation, refine the directions that the estimate blames, and repeat."""

import math
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from engine.arrays import Floats

Levels = tuple[int, ...]
Limit = Literal["work", "size", None]

_AIM = 0.7  # of the tolerance; a second miss costs more than a mesh that is a little too fine
_MAX_JUMP = 3  # levels in one round, as early estimates are rough
_MAX_GROWTH = 3.0  # of the work in one round, as an error can also fall much faster than expected
_SMALL_WORK = 3e9  # operations, below which another round would cost more than it could save


class OutOfWork(Exception):
    """An assessment was abandoned at the work budget."""


@dataclass(frozen=True)
class Assessment:
    """The estimated errors at some levels, for each quantity that has a tolerance."""

    levels: Levels
    by_direction: Floats  # (directions, quantities): the parts that refinement reduces
    fixed: Floats  # (quantities): the rest

    @property
    def errors(self) -> Floats:
        total: Floats = self.by_direction.sum(axis=0) + self.fixed
        return total

    def excess(self, tolerances: Floats) -> float:
        """The largest error over its tolerance; infinite if a solve broke down."""
        worst = float((self.errors / tolerances).max())
        return math.inf if math.isnan(worst) else worst


class Refinement(Protocol):
    """A family of discretisations, with a level in each direction."""

    gains: tuple[float, ...]  # the factor by which one more level is expected to cut each direction's error

    @property
    def spent(self) -> float:
        """The work done so far."""

    def assess(self, levels: Levels, budget: float) -> Assessment:
        """Raises OutOfWork if `spent` would pass the budget, as `cost` is only a forecast."""

    def cost(self, levels: Levels) -> float:
        """The work that `assess` would add; infinite if the levels are too large to try."""


def refine(refinement: Refinement, levels: Levels, tolerances: Floats, budget: float) -> tuple[Assessment, Limit]:
    """The first assessment within tolerance; or the best one and the limit that was met. The first always runs."""
    best = latest = refinement.assess(levels, math.inf)
    while latest.excess(tolerances) > 1:
        limit: Limit = "size"
        path = _path_to_tolerance(refinement, levels, latest, tolerances)
        for candidate in reversed(path):
            cost = refinement.cost(candidate)
            is_a_leap = candidate != path[0] and cost > max(_MAX_GROWTH * refinement.spent, _SMALL_WORK)
            if refinement.spent + cost <= budget and not is_a_leap:
                levels = candidate
                break
            limit = "work"
        else:
            return best, limit
        try:
            latest = refinement.assess(levels, budget)
        except OutOfWork:
            return best, "work"
        best = min(best, latest, key=lambda assessment: assessment.excess(tolerances))
    return latest, None


def _path_to_tolerance(refinement: Refinement, levels: Levels, latest: Assessment, tolerances: Floats) -> list[Levels]:
    """Ever finer levels, each raising the direction with the largest expected error, until the aim is met.

    Empty if no level is left, or if the error is in the fixed part, which refinement would not cut.
    """
    shares = np.nan_to_num(latest.by_direction / tolerances, nan=1e30, posinf=1e30)
    room = np.maximum(_AIM - latest.fixed / tolerances, 1 - _AIM)
    path, current = [], list(levels)
    while (shares.sum(axis=0) > room).any():
        worst = shares[:, (shares.sum(axis=0) / room).argmax()]
        # A direction with a small share of the error is not worth refining just because the others cannot be.
        for direction in [index for index in np.argsort(-worst).tolist() if worst[index] >= worst.max() / 4]:
            raised = (*current[:direction], current[direction] + 1, *current[direction + 1 :])
            if raised[direction] <= levels[direction] + _MAX_JUMP and math.isfinite(refinement.cost(raised)):
                break
        else:
            break
        current = list(raised)
        shares[direction] /= refinement.gains[direction]
        path.append(raised)
    return path
