"""One method's discretisations, with the error and the cost of each.

There is a level for each axis, and then for time, the coarse scale and the copula's quadrature.
"""

import math
from functools import partial

import numpy as np

from engine.arrays import Floats
from engine.baskets import costs
from engine.baskets.estimate import blind_errors, probes, trusts_and_orders
from engine.baskets.generator import Generator
from engine.baskets.march import solve
from engine.baskets.plan import COARSENING, GROWTH, Plan, cells_at, halvings_at, level_with, steps_at
from engine.baskets.problem import Problem
from engine.baskets.ridge import solve_on_ridge
from engine.context import Context
from engine.solvers.refinement import Assessment, Levels

_FIRST_UNKNOWNS = {2: 10_000, 3: 100_000, 4: 700_000}  # at most, by the number of assets
_FIRST_DAMPING = {True: 11.0, False: 7.0}  # exponent at the shortest wave, by whether there is no finer grid
_FEWEST_WAVELET_CELLS = {2: 48, 3: 24}  # by the number of assets
_SLOPE_SAFETY = 1.5  # a slope converges one order more slowly
_TOP_LEVEL = 60  # ends the refinement even where a level leaves the plan as it is
_HALFWAY_WORK = 1e10  # at which the progress is put at a half, as the number of rounds is not known


class BasketRefinement:
    def __init__(self, problem: Problem, method: str, context: Context, spent: float = 0.0) -> None:
        self.problem, self.method, self._context, self.spent = problem, method, context, spent
        self.gains: tuple[float, ...] = ()
        self._generators: dict[float, Generator] = {}
        self._results: dict[Plan, tuple[Floats, Floats, Floats]] = {}  # the table, and each direction's error and order
        self._slope_errors: dict[Plan, Floats] = {}
        self._layers = self._generator(COARSENING).layers
        self._coarse_levels = self._resolving_levels()
        budget = problem.solver.work_budget * 1e9 - spent
        lowest = level_with(halvings_at, 1) if method == "wavelet" else 0
        while max(self._coarse_levels) > lowest and self.cost(self.first_levels) > budget:
            self._coarse_levels[int(np.argmax(self._coarse_levels))] -= 1

    @property
    def first_levels(self) -> Levels:
        problem = self.problem
        finer = 3 if self.method != "pde" else 2 * problem.american + 3 * problem.has_ridge
        steps = 36 if problem.american else 12
        if not costs.takes_single_steps(problem, self.method):  # then so many cost little, and leave no error to mind
            steps = round(min(4 * math.sqrt(max(problem.spots) / problem.tolerance), 1e5))
        return (*(level + finer for level in self._coarse_levels), level_with(steps_at, steps), 0, 0)

    def plan(self, levels: Levels) -> Plan:
        *axes, time, coarse, copula = levels
        square = self.problem.follows_ridge
        cells = fine = (cells_at(axes[-1]),) * 2 if square else tuple(map(cells_at, axes))
        ratios = (1,) * len(axes)
        if self.method != "pde":
            cells = tuple(cells_at(level + coarse) for level in self._coarse_levels)
            ratios = tuple(2 * math.ceil(0.45 * wanted / have) for wanted, have in zip(fine, cells, strict=True))
        depth = halvings_at(min(self._coarse_levels) + coarse) if self.method == "wavelet" else 0
        return Plan(self.method, cells, ratios, steps_at(time), COARSENING ** (1 + copula), square, depth)

    def assess(self, levels: Levels, budget: float) -> Assessment:
        """`cost` is exact, so this never runs out of budget."""
        problem, plan = self.problem, self.plan(levels)
        if plan not in self._results:
            method = solve_on_ridge if plan.square else solve
            points = probes(problem, plan)
            tables = {}
            for each in self._solves(plan):
                pause = partial(self._context.checkpoint, self.spent / (self.spent + _HALFWAY_WORK))
                tables[each] = method(problem, self._generator(each.fineness), each, points, pause)
                self.spent += costs.work(problem, each, self._layers)
            changes = [np.abs(tables[one] - tables.get(other, tables[one])) for one, other in plan.neighbours()]
            values = (slice(-1),) * len(points)
            trusts, orders = trusts_and_orders(problem, plan)
            errors = trusts * [change[values].max() for change in changes] + blind_errors(problem, plan)
            slopes = tuple(-np.eye(len(points), dtype=int))
            self._slope_errors[plan] = _SLOPE_SAFETY * trusts @ [change[slopes] for change in changes]
            self._results[plan] = tables[plan], errors, orders
        _, errors, orders = self._results[plan]
        self.gains = tuple(GROWTH**orders)
        rounding = 1e-15 * problem.domain.stake * (100 + plan.steps)
        return Assessment(levels, errors[:, None], np.array([problem.domain.error + rounding]))

    def cost(self, levels: Levels) -> float:
        if max(levels) > _TOP_LEVEL:
            return math.inf
        plan = self.plan(levels)
        if plan in self._results:
            return 0.0
        if not costs.fits(self.problem, plan, self._layers):
            return math.inf
        return sum(costs.work(self.problem, each, self._layers) for each in self._solves(plan))

    def reading(self, levels: Levels) -> tuple[float, Floats]:
        """The value at assessed levels, and its slope in each log-spot."""
        table = self._results[self.plan(levels)][0]
        return float(table.flat[0]), table[tuple(-np.eye(table.ndim, dtype=int))]

    def slope_errors(self, levels: Levels) -> Floats:
        """From the neighbours that judge the value."""
        return self._slope_errors[self.plan(levels)]

    def _solves(self, plan: Plan) -> list[Plan]:
        pairs = plan.neighbours()[: None if self.problem.copula else -1]
        return list(dict.fromkeys([plan, *(each for pair in pairs for each in pair)]))

    def _generator(self, fineness: float) -> Generator:
        if fineness not in self._generators:
            self._generators[fineness] = Generator(self.problem, fineness)
        return self._generators[fineness]

    def _resolving_levels(self) -> list[int]:
        """About one cell to the width of each density's peak, but few enough for a first look."""
        problem = self.problem
        damping = _FIRST_DAMPING[self.method == "pde"]
        cells = problem.lengths / math.pi * [asset.frequency_damped_by(damping) for asset in problem.assets]
        most = _FIRST_UNKNOWNS[len(cells)] / (1 if self.method == "pde" else 4)
        while np.prod(cells) > most:
            cells = np.minimum(cells, cells.max() / 1.1)
        if self.method == "wavelet":  # a sparse space is coarser than its grid, and needs room for its levels
            cells = np.maximum(1.5 * cells, _FEWEST_WAVELET_CELLS[len(cells)])
        return [level_with(cells_at, count) for count in cells]
