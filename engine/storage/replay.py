"""A solve's stages in the order of time, for whatever must run forwards."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from engine.arrays import Floats
from engine.context import Context
from engine.solvers.reversal import reversed_states
from engine.storage.scheme import Scheme

_KEPT_FIELDS = 64  # enough for 2,145 stages in two passes, and 47,905 in three


class Stage(NamedTuple):
    number: int
    own: Floats  # the scheme's field
    ahead: Floats  # the value of ending the stage on each of `nodes`, at the prices of its decision
    nodes: Floats


def replay(scheme: Scheme, context: Context) -> Iterator[Stage]:
    """Recomputes fields from a fixed number of kept ones, so memory does not grow with the stages."""
    timeline, progress = scheme.timeline, 0.0

    def step(done: int, field: Floats) -> Floats:
        context.checkpoint(progress)
        return scheme.step(timeline.count - 1 - done, field)

    fields = reversed_states(scheme.final_field(), step, timeline.count + 1, _KEPT_FIELDS)
    for number, (own, later) in enumerate(pairwise(fields)):
        progress = number / timeline.count
        context.checkpoint(progress)
        ahead = scheme.prices.between(later, timeline.decisions[number], scheme.clock[number + 1])
        yield Stage(number, own, ahead, scheme.inventories.nodes(number + 1))
