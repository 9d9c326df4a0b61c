"""Where a claim's events leave kinks and jumps, and how the mesh gathers there.

A feature has only the time to the next event to spread in, so its width follows that gap, not the claim's life.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from engine.fem.grading import Focus
from engine.options.contracts.events import Dividend, Exercise
from engine.options.pde.problem import Problem

_MOST_KNOTS, _MOST_ANCHORS = 40, 5
_NARROWEST = 1e-7
_LATE = 1 / 16  # of the life: the mesh at the strike does not suit an exercise so near expiry
_APART = 0.3  # widths; nearer than that, two knots share one focus


class Knot(NamedTuple):
    at: float  # in x
    width: float


def knots_of(problem: Problem, width_after: Callable[[float], float]) -> list[Knot]:
    """The narrowest first. `width_after` says how far a jump spreads in a given time."""
    gaps: dict[float, float] = {}
    for at, gap in (*_of_events(problem), *_of_late_exercise(problem)):
        if problem.frame.left < at < problem.frame.right:
            gaps[at] = min(gap, gaps.get(at, gap))
    if not gaps:
        return []
    least = (max(gaps) - min(gaps)) / _MOST_KNOTS if len(gaps) > _MOST_KNOTS else 0.0
    knots: list[Knot] = []
    for at in sorted(gaps, key=gaps.__getitem__):
        width = max(width_after(gaps[at]), least, _NARROWEST)
        if all(abs(at - knot.at) > _APART * width for knot in knots):
            knots.append(Knot(at, width))
    return knots


def foci_at(knots: list[Knot], scale: float, weight: float) -> list[Focus]:
    """`scale` is in widths."""
    return [Focus(knot.at, scale * knot.width, weight) for knot in knots]


def with_knots(anchors: Sequence[float], knots: list[Knot]) -> list[float]:
    """A vertex on a knot makes the error fall more evenly. Each costs an element a level, so only a few get one."""
    kept = list(anchors)
    for knot in knots[:_MOST_ANCHORS]:
        if all(abs(knot.at - anchor) > _APART * knot.width for anchor in kept):
            kept.append(knot.at)
    return sorted(kept)


def _of_events(problem: Problem) -> Iterator[tuple[float, float]]:
    """Each knot's x, and the time to the nearer of the dates around it. The frame stands still."""
    claim = problem.claim
    dated = [(time, event) for time, event in claim.events if event.knots]
    times = [0.0, *(time for time, _ in dated)]
    gaps = [later - earlier for earlier, later in pairwise([*times, claim.expiry])]
    for (_, event), (before, after) in zip(dated, pairwise(gaps), strict=True):
        for spot in event.knots:
            yield math.log(spot), min(before, after or before)


def _of_late_exercise(problem: Problem) -> Iterator[tuple[float, float]]:
    """The payoff's kink is still sharp then, and exercise would lift the dips that coarse elements leave around it."""
    expiry, shift = problem.claim.expiry, 0.0
    for period in problem.periods:
        if expiry - period.end > _LATE * expiry:
            return
        for event in period.events:
            if isinstance(event, Dividend):
                shift += event.amount
            elif isinstance(event, Exercise):
                gap = max(expiry - period.end, expiry * _LATE**3)
                yield from ((0.0, gap), (math.log1p(shift), gap))
                return
