"""The adaptive loop's rungs: solve, solve the duals, weigh the residuals, and remesh space and time apart."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.fem.grading import anchored_vertices
from engine.fem.slabs import sweeps
from engine.fem.slabs.remeshing import halved, remeshed
from engine.fem.slabs.slab import Slab
from engine.options.dwr.equation import base_times, equation_of
from engine.options.dwr.goals import Loads, Stencil, point_loads, window_loads
from engine.options.pde.local_vol.problem import LineProblem
from engine.options.query import Query
from engine.schema.solver import Goal
from engine.solvers.refinement import Assessment, Levels, OutOfWork

Item = TypeVar("Item")

_GAIN = 3.0
_FIRST_GRADING, _FIRST_SLABS = 4, 8
# The bound is these shares of the signed sum and of the sum of sizes. The second covers the higher degree's own error.
_SIGNED, _UNSIGNED = 1.2, 0.15
_LEAST_AIM = 0.15  # of the tolerance: a direction with less error is coarsened
_MAX_LEVEL = 60
_MAX_CELLS, _MAX_CELLS_RETURNED = 1_500_000, 150_000
_FLOPS_PER_CELL, _FLOPS_PER_SLAB = 5e4, 1e7  # dense operations that take as long, in one sweep
_PROGRESS_PER_ROUND = 0.25  # of what is left


class Round(NamedTuple):
    """One mesh and what was found on it. The goals are the price, then any other."""

    slabs: list[Slab]
    fields: list[Floats]
    cell_errors: list[Floats]  # in space, summed over the goals in units of their tolerances
    slab_errors: Floats  # and in time
    assessment: Assessment


class Summary(NamedTuple):
    cells: int
    slabs: int
    signed: Floats  # (space and time, goals)
    bounds: Floats  # (goals)


class DwrRefinement:
    """A level, in space or in time, asks for a third of the error of the one before."""

    gains: tuple[float, ...] = (_GAIN, _GAIN)

    def __init__(self, problem: LineProblem, tolerances: Floats, query: Query, context: Context) -> None:
        self.problem, self.equation = problem, equation_of(problem)
        self.modes = int(query.settings.time_degree or 0) + 1  # in time, of the primal
        self._tolerances, self._query, self._context = tolerances, query, context
        self.goal = query.settings.goal or Goal()
        position = float(problem.positions[0])
        window = np.log(np.array(self.goal.spots or ()) / query.strike)
        self._window = window.clip(problem.frame.left, problem.frame.right)
        # The difference formula's own error is second order beside a kink of the volatility.
        self._spacing = problem.width * min(0.05, math.sqrt(tolerances[-1]))
        self.stencil = Stencil.around(problem.frame, position, self._spacing)
        extra = self.stencil.points if self.goal.type == "delta" else self._window
        self._bases = problem.anchors(position, *extra), base_times(problem, *self.goal.times or ())
        self._rounds: dict[Levels, Round] = {}
        self.history: dict[Levels, Summary] = {}
        self.spent, self._budget = 0.0, math.inf

    def round(self, levels: Levels) -> Round:
        """The latest, or the best."""
        return self._rounds[levels]

    def assess(self, levels: Levels, budget: float) -> Assessment:
        self._budget = budget
        slabs = self._remeshed(levels) if self.history else self._first_slabs()
        fields = [*self.swept(slabs, sweeps.forward(slabs, self.equation, 1, self.modes))]
        loads, fixed = self._loads(slabs, fields)
        parts = [*self.swept(slabs[::-1], sweeps.weighted_residuals(slabs, self.equation, fields, loads))][::-1]
        directions = np.concatenate([in_space for in_space, _ in parts]), np.array([in_time for _, in_time in parts])
        signed = np.array([errors.sum(axis=0) for errors in directions])
        bounds = _SIGNED * np.abs(signed) + _UNSIGNED * np.array([np.abs(errors).sum(axis=0) for errors in directions])
        assessment = Assessment(levels, bounds, fixed)
        weights = 1 / self._tolerances
        self.history[levels] = Summary(len(directions[0]), len(slabs), signed, assessment.errors)
        best = sorted(self._rounds.items(), key=lambda item: item[1].assessment.excess(self._tolerances))[:1]
        cell_errors = [np.abs(in_space) @ weights for in_space, _ in parts]
        self._rounds = dict(best) | {
            levels: Round(slabs, fields, cell_errors, np.abs(directions[1]) @ weights, assessment)
        }
        return assessment

    def cost(self, levels: Levels) -> float:
        latest, (cells, slabs, *_) = next(reversed(self.history.items()))
        in_space, in_time = (
            _GAIN ** ((new - old) / order)
            for new, old, order in zip(levels, latest, (2, self._time_order), strict=True)
        )
        cells, slabs = cells * in_space * in_time, slabs * in_time
        if max(levels) > _MAX_LEVEL or cells > (_MAX_CELLS_RETURNED if self._query.mesh else _MAX_CELLS):
            return math.inf
        return float(3 * (_FLOPS_PER_CELL * cells + _FLOPS_PER_SLAB * slabs))

    def swept(self, slabs: list[Slab], sweep: Iterable[Item], *, budgeted: bool = True) -> Iterator[Item]:
        """A sweep through these slabs, with its work counted."""
        for slab, item in zip(slabs, sweep, strict=True):
            yield item
            self.spent += _FLOPS_PER_CELL * len(slab.vertices) + _FLOPS_PER_SLAB
            self._context.checkpoint(1 - (1 - _PROGRESS_PER_ROUND) ** len(self.history))
            if budgeted and self.spent > self._budget:
                raise OutOfWork

    def price_loads(self, slabs: list[Slab]) -> Loads:
        positions = self.problem.positions
        return point_loads(slabs, self.modes + 1, positions, self.problem.frame.numeraire(positions))

    @property
    def delta_weights(self) -> Floats:
        """Of w and its two derivatives."""
        frame, positions = self.problem.frame, self.problem.positions
        weights: Floats = np.array([frame.tilt, 1.0, 0.0]) * frame.numeraire(positions) / self._query.spots
        return weights

    @property
    def _time_order(self) -> int:
        return 2 * self.modes - 1

    def _loads(self, slabs: list[Slab], fields: list[Floats]) -> tuple[list[Loads], Floats]:
        """For each goal, its functional and the error that no mesh removes."""
        problem = self.problem
        price = self.price_loads(slabs)
        cut = self.problem.domain_error
        if self.goal.type == "price":
            return [price], np.array([cut])
        higher = [*self.swept(slabs, sweeps.forward(slabs, self.equation, 2, self.modes + 1))]
        if self.goal.type == "l2":
            times = problem.frame.claim.expiry - np.array(self.goal.times[::-1]) if self.goal.times else None
            norm = window_loads(problem.frame, slabs, (fields, higher), self._window, times)
            return [price, norm], np.array([cut, 2 * cut])
        wider = Stencil.around(problem.frame, float(problem.positions[0]), 2 * self._spacing)
        bias = abs(self.delta_weights @ (self.stencil.of(slabs[-1], higher[-1]) - wider.of(slabs[-1], higher[-1])))
        delta = point_loads(slabs, self.modes + 1, self.stencil.points, self.delta_weights @ self.stencil.weights)
        return [price, delta], np.array([cut, bias / 2 + cut / (problem.width * self._query.spots[0])])

    def _first_slabs(self) -> list[Slab]:
        """Fine enough for the estimate to see the strike's kink, wherever the drift carries it."""
        problem, claim, (anchors, times) = self.problem, self.problem.frame.claim, self._bases
        positions = np.concatenate([problem.positions, np.linspace(*self._window) if self.goal.spots else []])
        graded = anchored_vertices(anchors, problem.foci(positions), _FIRST_GRADING)
        vertices = halved(anchors, graded, np.diff(graded))
        count = _FIRST_SLABS + min(2 * abs(claim.carry(claim.expiry)) / problem.width, 100)
        times = halved(times, np.array([0.0, claim.expiry]), np.array([claim.expiry / count]))
        return [Slab(start, end, vertices) for start, end in pairwise(times.tolist())]

    def _remeshed(self, levels: Levels) -> list[Slab]:
        earlier = next(reversed(self.history))
        latest = self._rounds[earlier]
        shares = (latest.assessment.by_direction / self._tolerances).max(axis=1) + 1e-300
        factors = np.clip(_LEAST_AIM / shares, _GAIN ** np.subtract(earlier, levels, dtype=float), 4.0)
        errors = latest.cell_errors, latest.slab_errors
        return remeshed(latest.slabs, self._bases, errors, factors.tolist(), self._time_order)
