"""One solve, from expiry back to today: events on their dates, and the model's steps between them."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Flags, Floats
from engine.options.contracts.events import Exercise
from engine.options.pde.exercise_boundary import Snapshot
from engine.options.pde.periods import Period
from engine.options.pde.problem import Problem
from engine.options.pde.stepper import Crossed, Mesh, Meter, Stepper
from engine.options.pde.transfers import Transfers


@dataclass
class Solution:
    """The claim at the start of a period, and what it took to get there."""

    problem: Problem
    mesh: Mesh
    period: Period
    crossed: Crossed
    snapshots: list[Snapshot]  # whenever exercise was possible, if the boundary is watched
    iteration_error: float
    steps: int
    work: float

    @property
    def layer(self) -> Floats:
        return self.crossed.state[0]

    @property
    def pinned(self) -> Flags:
        return self.crossed.pinned

    @cached_property
    def boundary(self) -> Floats:
        """The x of each edge of the exercise region."""
        nodes, edges = self.mesh.line.nodes, (self.pinned[1:] != self.pinned[:-1]).nonzero()[0]
        boundary: Floats = (nodes[edges] + nodes[edges + 1]) / 2
        return boundary

    def near_boundary(self, positions: Floats, within: float) -> Flags:
        """Whether each position (a row) is `within` so many peak widths of each edge."""
        return np.abs(positions[:, None] - self.boundary) < within * self.problem.model.peak_width(self.problem.age)


def rollback(problem: Problem, stepper: Stepper, transfers: Transfers, meter: Meter, *, watch: bool) -> Solution:
    """Today's solution."""
    return deque(solutions(problem, stepper, transfers, meter, watch=watch), maxlen=1)[0]


def solutions(
    problem: Problem, stepper: Stepper, transfers: Transfers, meter: Meter, *, watch: bool
) -> Iterator[Solution]:
    """At the start of each period in turn, which is just after the events of that date."""
    expiry, mesh = problem.claim.expiry, stepper.mesh
    state, snapshots = [stepper.at_expiry(transfers.payoff)], list[Snapshot]()
    iteration_error, steps = 0.0, 0
    for period in problem.periods:
        for event in period.events:
            if watch and isinstance(event, Exercise):
                snapshots.append(Snapshot(period.end, state[0][:, 0] @ mesh.across()[0], pasted=False))
            state = transfers.of(event, period.end, mesh)(state)
        meter.enter(1 - period.end / expiry, period.length / expiry)
        crossed = stepper.advance(state, period, meter)
        state = crossed.state
        snapshots += crossed.snapshots
        iteration_error += crossed.iteration_error
        steps += crossed.steps
        yield Solution(problem, mesh, period, crossed, snapshots, iteration_error, steps, meter.work)
