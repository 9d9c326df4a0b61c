"""Crosses periods on a line, by BDF2."""

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.options.pde.exercise_boundary import Snapshot
from engine.options.pde.local_vol.problem import LineProblem
from engine.options.pde.local_vol.steps import counts_between, dates_in, steps_in, times_of
from engine.options.pde.local_vol.tuning import SLACK_SHARE
from engine.options.pde.periods import Period, may_exercise
from engine.options.pde.stepper import Crossed, Mesh, Meter, State, first_layer
from engine.solvers.line import line_bdf
from engine.solvers.line.line_bdf import COLUMNS, IN_DRIFT, IN_ROOT, RATE, VALUE
from engine.solvers.line.line_operator import REFERENCES

_FLOPS_PER_NODE = 200.0  # dense operations that take as long as one node of one linear solve
_FLOPS_PER_CALL = 5e5
_MOST_SAMPLES = 2e6  # of the volatility in one period; beyond that, it is taken as linear over a few steps
_INSIDE = 1e-9  # of a period: its ends are sampled so far in, as the volatility may jump there
_WITH_TANGENTS = [VALUE, IN_DRIFT, IN_ROOT]
_NO_TRACE, _NONE = np.empty((0, 0)), np.empty(0)


class Steps(NamedTuple):
    """Those of one period, at level 0."""

    dates: Floats  # going back: its end, the volatility's kinks in time, and its start
    counts: Integers  # between each two

    @classmethod
    def of(cls, problem: LineProblem, period: Period, coarsest: int) -> "Steps":
        model = problem.model
        dates = dates_in(float(period.start), float(period.end), model.kink_times)
        fewest = steps_in(period.length, problem.claim.expiry, period.rate, period.dividend_yield, coarsest)
        return cls(dates, counts_between(dates, model.sample(_inside(period, dates), model.spots)[0], fewest))


class LineStepper:
    """`steps` has each period's, by its end, and `time_level` doubles them. The tangents give rho and vega."""

    def __init__(
        self,
        problem: LineProblem,
        mesh: Mesh,
        peclet: float,
        steps: Mapping[float, Steps],
        time_level: int,
        *,
        tangents: bool,
        watch: bool,
    ) -> None:
        self.mesh, self._problem, self._peclet = mesh, problem, peclet
        self._steps, self._time_level, self._watch = steps, time_level, watch
        self._columns = _WITH_TANGENTS if tangents else [VALUE]
        self._stride = 1 if tangents else 2  # the kernel leaves the tangents out of a solve that skips times
        self._spots = np.exp(mesh.line.nodes)  # a frame moves only where the volatility does not depend on them

    @cached_property
    def _payoff(self) -> Floats:
        return self._problem.frame.payoff(self.mesh.line.nodes, self._problem.claim.expiry)

    def at_expiry(self, projected: Callable[[], Floats]) -> Floats:
        """With a lumped mass and a kink on a vertex, the nodal values are already the projection."""
        frame, line = self._problem.frame, self.mesh.line
        is_inside_element = frame.left < 0 < frame.right and 0.0 not in line.vertices
        is_rough = frame.barriers or not frame.claim.payoff.slope or is_inside_element
        return first_layer(projected() if is_rough else self._payoff, len(self._columns) - 1, 1)

    def advance(self, state: State, period: Period, meter: Meter) -> Crossed:
        problem, frame, nodes = self._problem, self._problem.frame, len(self._spots)
        times = times_of(*self._steps[period.end], self._time_level + self._stride - 1)
        ends = times[:: self._stride]
        equation, obstacle = self._equation(period, ends), self._obstacle(period)
        constraint = obstacle, (bool(frame.left_is_barrier), bool(frame.right_is_barrier)), problem.slack
        trace = np.empty((len(ends) - 1, nodes)) if self._watch and period.constrained else _NO_TRACE
        fields, pins = np.zeros((len(state), 1, nodes, COLUMNS)), np.zeros((len(state), 1, nodes), bool)
        for layer, own, own_pins in zip(state, fields, pins, strict=True):
            own[0][:, self._columns] = layer[:, :, 0]
            solves = line_bdf.march(equation, constraint, times, self._stride, own, own_pins, trace)
            meter.spend(_FLOPS_PER_NODE * solves * nodes + _FLOPS_PER_CALL)
        return Crossed(
            state=list(fields.take(self._columns, axis=3).reshape(len(state), nodes, -1, 1)),
            time_derivative=fields[0, 0, :, RATE, None],
            pinned=pins[0, 0],
            steps=len(ends) - 1,
            iteration_error=problem.constrained * SLACK_SHARE * problem.tolerance * period.length / frame.claim.expiry,
            snapshots=list(map(Snapshot, np.maximum(period.end - ends[1:], period.start), trace, repeat(True)))
            if len(trace)
            else (),
        )

    def _equation(self, period: Period, times: Floats) -> line_bdf.Equation:
        """With the volatility at the end of every step."""
        frame, line = self._problem.frame, self.mesh.line
        drift = 0.0 if frame.moving else float(period.rate - period.dividend_yield)
        terms = 2.0 * frame.tilt - 1, drift, period.rate - frame.tilt * drift, 1.0 - frame.tilt
        skip = 1
        while len(times) * len(self._spots) > skip * _MOST_SAMPLES and skip < 1 << self._time_level:
            skip *= 2
        sampled = times[::skip].copy()
        roots = self._problem.model.sample(_inside(period, period.end - sampled), self._spots)[0]
        return line.vertices, REFERENCES[line.degree], terms, self._peclet, sampled, roots

    def _obstacle(self, period: Period) -> line_bdf.Obstacle:
        frame, nodes, payoff = self._problem.frame, self.mesh.line.nodes, self._problem.claim.payoff
        if not period.constrained:
            return _NONE, _NONE, 0.0
        if frame.moving:
            spots, numeraire = frame.spots(nodes, period.end), frame.numeraire(nodes)
            asset = payoff.slope * spots / numeraire
            return asset + payoff.level / numeraire, asset, float(period.dividend_yield - period.rate)
        eligible = may_exercise(frame.claim, period.rate, period.dividend_yield, self._spots)
        return np.where(eligible, self._payoff, -np.inf), _NONE, 0.0


def _inside(period: Period, dates: Floats) -> Floats:
    margin = _INSIDE * period.length
    return np.minimum(np.maximum(dates, period.start + margin), period.end - margin)
