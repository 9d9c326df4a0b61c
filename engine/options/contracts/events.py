"""What can happen to a claim's value on a date. Spots and cash are in the claim's units.

A claim's value may have several layers, one for each state of its past. It has one at expiry and one today, and an
event may change their number.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from engine.arrays import Floats, Integers


class Rule(NamedTuple):
    """The value just before a date, in terms of that just after it:

        before[layer](spot) = cash + the sum over the terms of weight x after[source](source spot).

    The last three broadcast to (layers before, terms, spots), and `cash` to (layers before, spots).
    """

    cash: Floats
    weights: Floats
    sources: Integers
    source_spots: Floats


class Event(Protocol):
    """A contract's own step. One object may serve many dates, and must be hashable."""

    @property
    def knots(self) -> tuple[float, ...]:
        """The spots at which it leaves a kink or a jump. The mesh gathers there."""

    def rule(self, spots: Floats, strikes: Floats) -> Rule:
        """`strikes` are those that the layers stand for, in a claim with a `RunningStrike`. Otherwise it is [1]."""


@dataclass(frozen=True)
class Exercise:
    """The holder may take the payoff."""


@dataclass(frozen=True)
class Dividend:
    """The spot drops by `amount`, never below zero. A drop through the lower barrier knocks the claim out."""

    amount: float


class Outcome(NamedTuple):
    """For one layer: cash now, and how much of each layer carries on. With none, the claim ends."""

    cash: float = 0.0
    carries: tuple[float, ...] = (0.0,)


CARRY_ON = Outcome(carries=(1.0,))


@dataclass(frozen=True)
class Observation:
    """An event whose outcome depends only on which of some levels the spot lies between."""

    knots: tuple[float, ...]
    outcomes: tuple[tuple[Outcome, ...], ...]  # for each interval, and in it for each layer

    @classmethod
    def at(cls, levels: Iterable[float], outcomes: Callable[[float], Sequence[Outcome]]) -> "Observation":
        """From the layers' outcomes as a function of the spot. A level of zero or infinity is none."""
        edges = sorted({level for level in levels if 0 < level < np.inf})
        inside = [
            (low + high) / 2 for low, high in zip([0.0, *edges], [*edges, 3 * max(edges, default=1.0)], strict=True)
        ]
        return cls(tuple(edges), tuple(tuple(outcomes(spot)) for spot in inside))

    def rule(self, spots: Floats, strikes: Floats) -> Rule:
        terms = max(len(outcome.carries) for interval in self.outcomes for outcome in interval)
        table = np.zeros((len(self.outcomes[0]), 1 + terms, len(self.outcomes)))
        for interval, outcomes in enumerate(self.outcomes):
            for layer, (cash, carries) in enumerate(outcomes):
                table[layer, : 1 + len(carries), interval] = cash, *carries
        at_spots = table[:, :, np.searchsorted(self.knots, spots)]
        return Rule(at_spots[:, 0], at_spots[:, 1:], np.arange(terms)[:, None], spots)
