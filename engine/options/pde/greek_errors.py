"""The Greeks' errors, from the comparisons of solves that a scheme plans for them, and the climb that meets their aims.

The tolerance loop sees every error as a share of what is allowed, since by default that depends on the Greek itself.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.jit import kernel
from engine.options.greek_aims import GREEK_COUNT, GreekAims, per_value_error
from engine.options.pde import estimate
from engine.options.pde.beside_boundary import in_time_beside_boundary, in_x_beside_boundary
from engine.options.pde.greeks import Reading, answer_of, reading_of
from engine.options.pde.refinement import Refinement
from engine.options.pde.rollback import Solution
from engine.options.query import GREEKS, Query
from engine.solvers.refinement import Assessment, Levels, Limit, refine

# Without given tolerances, the Greeks may take so many times the work that the price took, or else this much.
_DEFAULT_GROWTH, _DEFAULT_WORK = 2.0, 1e10
_KINKED_GAIN = 2.5  # of a level in space, at most. Rho has a kink at an exercise boundary, so its error falls slowly
_ONE = np.ones(1)


class Found(NamedTuple):
    table: Floats
    errors: Floats  # (spots, 5)
    price: Assessment


class GreekRefinement:
    """The rungs of a `Refinement`, judged by the Greeks as well."""

    def __init__(self, refinement: Refinement, query: Query, aims: GreekAims, tolerances: Floats) -> None:
        self.gains, self.cost = refinement.gains, refinement.cost
        if refinement.scheme.problem.constrained:
            self.gains = (*(min(gain, _KINKED_GAIN) for gain in self.gains[:-1]), self.gains[-1])
        self._refinement, self._query, self._aims, self._tolerances = refinement, query, aims, tolerances
        self._found: dict[Levels, Found] = {}

    @property
    def spent(self) -> float:
        return self._refinement.spent

    def climb(self, levels: Levels, *, refines: bool) -> tuple[Found, Limit]:
        """From levels that meet the price's tolerance, to others that still do."""
        first = self._assess(levels, math.inf, blames=False)
        if first.excess(_ONE) <= 1:
            return self._found[levels], None
        budget = self._query.work_budget * refines
        if not any(self._aims.given):
            budget = min(budget, self._default_budget(first))
        if self.spent + self.cost(levels) > budget:
            return self._found[levels], "work"
        best, limit = refine(self, levels, _ONE, budget)
        self._refinement.lift_budget()
        found = self._found[best.levels]
        return found if found.price.excess(self._tolerances) <= 1 else self._found[levels], limit

    def _default_budget(self, first: Assessment) -> float:
        """Of many spots, one or two are always on an exercise boundary. They must not triple the work of all."""
        shares = first.errors[len(self._tolerances) :]
        rough = float((shares.reshape(-1, GREEK_COUNT) > 1).any(axis=1).mean())
        return self.spent + rough * max(_DEFAULT_GROWTH * self.spent, _DEFAULT_WORK)

    def assess(self, levels: Levels, budget: float) -> Assessment:
        return self._assess(levels, budget, blames=True)

    def _assess(self, levels: Levels, budget: float, *, blames: bool) -> Assessment:
        price, spots = self._refinement.assess(levels, budget), self._query.spots
        comparison = _Comparison(self._refinement, levels, self._query)
        allowed = self._aims.allowed(spots, comparison.table[:, GREEKS])
        floor = per_value_error(self._aims.spread, spots)
        errors = comparison.errors(allowed.ravel() if blames else math.inf) + price.by_direction[:, :, None] * floor
        fixed = price.fixed[:, None] * floor
        self._found[levels] = Found(comparison.table, errors.sum(axis=0) + fixed, price)
        shares = np.hstack([price.by_direction / self._tolerances, (errors / allowed).reshape(len(errors), -1)])
        return Assessment(levels, shares, np.append(price.fixed / self._tolerances, fixed / allowed))


class _Comparison:
    """The readings of one rung's solves, at probes around each spot."""

    def __init__(self, refinement: Refinement, levels: Levels, query: Query) -> None:
        self._refinement, self._levels, self._parameters = refinement, levels, query.parameters
        self._plan = refinement.plan(levels)
        self._finest, half = refinement.answering(levels)
        self._probes = _probes(self._finest)
        self._spots = query.spots[:, None] * np.exp(self._probes - self._probes[:, :1])
        self._readings = {self._plan.finest: self._read(self._finest)}
        if half and self._plan.half:
            self._readings[self._plan.half] = self._read(half)
        self.table = self._answer()

    def errors(self, allowed: Floats | float) -> Floats:
        """(directions, spots, 5). An error of several directions is split only where the sum is past `allowed`."""
        terms, own = self._plan.greek_terms, self._refinement.own_levels
        errors: Floats = np.zeros((len(self._levels), len(self._spots) * GREEK_COUNT))
        errors[own:] = estimate.errors_of(terms, self._values, len(errors) - own, errors.shape[1])
        if (errors.sum(axis=0) > allowed).any():
            estimate.share_blame(errors[own:], terms, self._values)
        errors = errors.reshape(len(errors), -1, GREEK_COUNT)
        if len(self._finest.boundary):
            errors[own] += in_x_beside_boundary(self._finest, self._spots[:, 0], self.table)
            errors[-1] += in_time_beside_boundary(self._finest, self._spots[:, 0], self.table)
        return errors

    def _answer(self) -> Floats:
        rows, solves = slice(None, None, self._spots.shape[1]), filter(None, [self._plan.finest, self._plan.half])
        return answer_of(self._finest.problem, *(self._readings[solve].rows(rows) for solve in solves))

    def _read(self, solution: Solution) -> Reading:
        return reading_of(solution, self._spots.ravel(), self._parameters)

    def _values(self, solve: Levels) -> Floats:
        if solve not in self._readings:
            self._readings[solve] = self._read(self._refinement.solve(self._levels, solve))
        finest, own = self._readings[self._plan.finest], self._readings[solve]
        frame = self._finest.problem.frame
        tables, exercised = (finest.table, own.table), (finest.exercised, own.exercised)
        return changes_at_probes(tables, exercised, self._spots, frame.tilt, float(frame.claim.payoff.slope))


def _probes(finest: Solution) -> Floats:
    """No more than halfway to a barrier, where the Greeks may be singular."""
    frame, positions = finest.problem.frame, finest.problem.positions[:, None]
    probes = finest.mesh.line.probes(finest.problem.positions)
    return probes.clip((positions + frame.left) / 2, (positions + frame.right) / 2) if frame.barriers else probes


@kernel
def changes_at_probes(
    tables: tuple[Floats, Floats], exercised: tuple[Flags, Flags], spots: Floats, tilt: int, payoff_slope: float
) -> Floats:
    """The second solve's Greeks less the first's, as (spots x 5, probes), each weighed as it would be at its spot.

    A probe across the exercise boundary from its spot counts for nothing.
    """
    count = spots.shape[1]
    changes = np.zeros((len(spots) * GREEK_COUNT, count))
    for row, probe in np.ndindex(spots.shape):
        at, first = row * count + probe, row * count
        if probe and not (exercised[0][at] == exercised[1][at] == exercised[0][first]):
            continue
        for greek in range(GREEK_COUNT):
            if_exercised = payoff_slope if greek == 0 else 0.0
            fine = if_exercised if exercised[0][at] else tables[0][at, 1 + greek]
            coarse = if_exercised if exercised[1][at] else tables[1][at, 1 + greek]
            weight = (spots[row, probe] / spots[row, 0]) ** ((greek + 1 if greek < 2 else 0) - tilt)
            changes[row * GREEK_COUNT + greek, probe] = weight * (coarse - fine)
    return changes
