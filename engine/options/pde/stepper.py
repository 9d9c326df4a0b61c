"""What a model gives the rollback: a mesh, and a way to cross a period on it. Neither knows a contract.

A layer is w and its tangents, as an array (nodes in x, 1 + tangents, lines), with a line for each value of the model's
other factor. The first tangent is in the rate, if the problem needs that. The model's parameters follow.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from engine.arrays import Flags, Floats
from engine.context import Context
from engine.fem.line import Line
from engine.options.pde.exercise_boundary import Snapshot
from engine.options.pde.periods import Period
from engine.solvers.refinement import OutOfWork

State = list[Floats]  # the layers

# The first columns of a profile: w as it is differentiated in x, its derivative in the time to expiry, and w itself.
SHAPE, IN_EXPIRY, LEVEL = range(3)

_ONE_LINE = np.ones((1, 1))


def first_layer(payoff: Floats, tangents: int, lines: int) -> Floats:
    layer = np.zeros((len(payoff), 1 + tangents, lines))
    layer[:, 0] = payoff[:, None]
    return layer


class Mesh:
    """A line in x. A model with a second factor says in a subclass how to read across it."""

    factors = 0  # beside x
    dilation: Floats = np.ones(1)  # on each line: x over the node's position
    shear = 0.0  # the derivative of today's dilation in the second factor
    vega_scale = 1.0  # vega over the derivative in the model's first parameter
    alignment = 1.0  # the share of an exercise boundary's offset from the nodes that is common to all the lines
    gamma_window = 0.0  # if not zero, gamma is fitted over this distance in x

    def __init__(self, line: Line, kinks: Flags | None = None) -> None:
        """No polynomial is fitted across a node among the `kinks`."""
        self.line = line
        self.kinks = np.zeros(len(line.nodes), bool) if kinks is None else kinks

    def across(self, variances: Floats | None = None) -> Floats:
        """The weights of the lines, with a row for each value of the second factor; by default, for today's."""
        return _ONE_LINE

    def profile(self, layer: Floats, time_derivative: Floats) -> Floats:
        """Along x, at today's second factor: the columns named above, the derivative in that factor, the tangents."""
        return np.column_stack([layer[:, 0, 0], time_derivative[:, 0], layer[:, :, 0]])


class Meter:
    """Counts one solve's work, reports its progress, and raises OutOfWork past the limit."""

    def __init__(self, context: Context, limit: float) -> None:
        self.work = 0.0
        self._context, self._limit = context, limit
        self._done, self._share = 0.0, 1.0

    def enter(self, done: float, share: float) -> None:
        """Start a part of the solve."""
        self._done, self._share = done, share

    def spend(self, work: float, progress: float = 0.0) -> None:
        """`progress` is through that part."""
        self.work += work
        self._context.checkpoint(self._done + self._share * progress)
        if self.work > self._limit:
            raise OutOfWork


class Crossed(NamedTuple):
    """At a period's start. All but the state is of the first layer."""

    state: State
    time_derivative: Floats  # of w, in the time to expiry: (nodes in x, lines)
    pinned: Flags  # the exercise region along x, at today's second factor
    steps: int
    iteration_error: float  # in w
    snapshots: Sequence[Snapshot] = ()  # after each step, if the stepper was asked to watch the exercise boundary


class Stepper(Protocol):
    """One model on one mesh, with one choice of time steps. Layers share its factorisations."""

    @property
    def mesh(self) -> Mesh: ...

    def at_expiry(self, projected: Callable[[], Floats]) -> Floats:
        """The payoff's layer. `projected` gives it along x, for a stepper to which its nodal values will not do."""

    def advance(self, state: State, period: Period, meter: Meter) -> Crossed:
        """From the period's end back to its start."""
