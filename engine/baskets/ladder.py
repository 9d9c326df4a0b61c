"""One method's discretisations, with the error and the cost of each.

There is a level for each axis, and then for time, the coarse scale and the copula's quadrature.
"""

import math
from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats
from engine.baskets.generator import Generator
from engine.baskets.march import solve
from engine.baskets.payoffs import Extreme
from engine.baskets.plan import COARSENING, Plan
from engine.baskets.problem import Problem
from engine.baskets.ridge import solve_on_ridge
from engine.context import Context
from engine.schema.basket_solver import FEWEST_CELLS, MEGABYTE, grid_bytes
from engine.solvers.refinement import Assessment, Levels

GROWTH = 2 ** (1 / 3)  # of the cells and steps, from one level to the next
_MOST_CELLS = 8000
_MOST_STEPS = {True: 4000, False: 10**6}  # by whether they are taken one by one
_MOST_COPULA_LEVELS = 5
_FIRST_UNKNOWNS = {2: 10_000, 3: 100_000, 4: 700_000}
_PROBE = 0.6  # cells to either side of the spot, since two solves may agree at one point by chance

# The error of a plan is taken as this multiple of its difference from a neighbour. An error of order p would need
# 1 / (1.5^p - 1): 2 where a kink outlives the diffusion, 0.8 at second order, and 0.25 at fourth.
_ROUGH_TRUST = 2.5
_SMOOTH_TRUST = {1: 1.1, 3: 0.5}
_AMERICAN_TRUST = 1.5


class BasketLadder:
    def __init__(self, problem: Problem, method: str, context: Context, spent: float = 0.0) -> None:
        self.problem, self.method, self._context, self.spent = problem, method, context, spent
        self._stepped = problem.american or method != "pde"
        self._count = len(problem.assets)
        self._lengths = np.diff(problem.domain.ends).ravel()
        self._generators: dict[float, Generator] = {}
        self._results: dict[Plan, tuple[Floats, Floats]] = {}
        self.gains: tuple[float, ...] = ()
        self._coarse_levels = [_level_of(cells) for cells in self._resolving_cells()]
        self.first_levels = self._first_levels()

    def plan(self, levels: Levels) -> Plan:
        *axes, time, coarse, copula = levels
        square = self.problem.follows_ridge
        cells = fine = (_cells(axes[0]),) * 2 if square else tuple(map(_cells, axes))
        ratios = (1,) * self._count
        if self.method != "pde":
            cells = tuple(_cells(level + coarse) for level in self._coarse_levels)
            ratios = tuple(2 * math.ceil(0.45 * wanted / have) for wanted, have in zip(fine, cells, strict=True))
        return Plan(self.method, cells, ratios, _steps(time), COARSENING ** (1 + copula), square)

    def assess(self, levels: Levels, budget: float) -> Assessment:
        plan = self.plan(levels)
        trusts, orders = self._trusts(plan)
        if plan not in self._results:
            probes, tables = self._probes(plan), {}
            method = solve_on_ridge if plan.square else solve
            for each in self._solves(plan):
                tables[each] = method(self.problem, self._generator(each.fineness), each, probes, self._pause)
                self.spent += self._work(each)
            values = (slice(-1),) * self._count
            changes = [np.abs(tables[a] - tables.get(b, tables[a]))[values].max() for a, b in plan.neighbours()]
            self._results[plan] = tables[plan], trusts * changes
        self.gains = tuple(GROWTH**orders)
        domain = self.problem.domain
        rounding = 1e-15 * domain.stake * (100 + plan.steps)
        return Assessment(levels, self._results[plan][1][:, None], np.array([domain.error + rounding]))

    def cost(self, levels: Levels) -> float:
        plan = self.plan(levels)
        if plan in self._results:
            return 0.0
        return sum(map(self._work, self._solves(plan))) if self._fits(levels) else math.inf

    def reading(self, levels: Levels) -> tuple[float, Floats]:
        """The value of assessed levels, and its slope in each log-spot."""
        table = self._results[self.plan(levels)][0]
        return float(table.flat[0]), table[tuple(-np.eye(self._count, dtype=int))]

    def is_rough(self, levels: Levels) -> bool:
        """Whether the payoff's kink is still there today, as the coarse grid sees it."""
        return bool(self._roughness(self._lengths / self.plan(levels).cells).max() >= 1)

    def _roughness(self, spacings: Sequence[float] | Floats) -> Floats:
        """From 0 to 1 for each axis, by how much is left today of the waves that are too short for these cells."""
        share = self.problem.smoothing_share
        pairs = zip(self.problem.assets, spacings, strict=True)
        return np.minimum([3 * asset.survival(math.pi / spacing, share) for asset, spacing in pairs], 1.0)

    def _trusts(self, plan: Plan) -> tuple[Floats, Floats]:
        """For each direction, the multiple of a difference that is taken as the error, and the order to expect."""
        problem, degree = self.problem, self.problem.solver.degree
        coarse = COARSENING * self._lengths / plan.cells
        rough = np.append(self._roughness(coarse / plan.ratios), self._roughness(coarse).max())
        smooth, order = np.full(len(rough), _SMOOTH_TRUST[degree]), np.full(len(rough), 2.0 * degree)
        smooth[-1], order[-1] = _SMOOTH_TRUST[3], max(order[-1], 4)
        if problem.american:
            ridge = problem.has_ridge and not plan.square
            smooth[:], order[:] = (_ROUGH_TRUST, 1.5) if ridge else (_AMERICAN_TRUST, 2)
        trusts, orders = smooth + (_ROUGH_TRUST - smooth) * rough, order + (2 - order) * rough / 2
        time_trust, time_order = (_ROUGH_TRUST, 1.5) if problem.american else (1.5, 2.5)
        return (
            np.array([*trusts[:-1], time_trust, trusts[-1], 2.0]),
            np.array([*orders[:-1], time_order, orders[-1], 3.0]),
        )

    def _probes(self, plan: Plan) -> list[Floats]:
        spacings = self._lengths / plan.cells
        offsets = [{spacing, spacing / ratio} for spacing, ratio in zip(spacings, plan.ratios, strict=True)]
        return [_PROBE * np.array([0.0, *sizes, *(-size for size in sizes)]) for sizes in offsets]

    def _solves(self, plan: Plan) -> list[Plan]:
        pairs = plan.neighbours()[: None if self.problem.copula else -1]
        return list(dict.fromkeys([plan, *(each for pair in pairs for each in pair)]))

    def _generator(self, fineness: float) -> Generator:
        if fineness not in self._generators:
            self._generators[fineness] = Generator(self.problem, fineness)
        return self._generators[fineness]

    def _pause(self) -> None:
        self._context.checkpoint(self.spent / (self.spent + 1e10))  # the number of rounds is not known beforehand

    def _work(self, plan: Plan) -> float:
        """In floating-point operations, counting a pass through memory as ten."""
        each = 500 + 8 * self._layers(plan)
        if isinstance(self.problem.payoff, Extreme):
            each += 2 * max(cells * ratio for cells, ratio in zip(plan.cells, plan.ratios, strict=True))
        if self._stepped:
            each += plan.steps * (400 if self.problem.american else 150)
        return float(each * plan.unknowns)

    def _layers(self, plan: Plan) -> int:
        return round(self._generator(COARSENING).layers * plan.fineness / COARSENING)

    def _fits(self, levels: Levels) -> bool:
        plan = self.plan(levels)
        sizes = [cells * ratio for cells, ratio in zip(plan.cells, plan.ratios, strict=True)]
        memory = grid_bytes(self.method, plan.unknowns, american=self.problem.american)
        memory += 160 * self._layers(plan) * sum(sizes)
        return (
            memory <= self.problem.solver.memory_budget * MEGABYTE
            and max(sizes) <= _MOST_CELLS
            and plan.steps <= _MOST_STEPS[self._stepped]
            and levels[-1] <= _MOST_COPULA_LEVELS
        )

    def _resolving_cells(self) -> Floats:
        """About one cell to the width of each density's peak, but few enough for a first look."""
        frequencies = np.array([asset.frequency_damped_by(5.0) for asset in self.problem.assets])
        cells = self._lengths * frequencies / math.pi
        most = _FIRST_UNKNOWNS[self._count] / (1 if self.method == "pde" else 4)
        while math.prod(cells) > most:
            cells = np.minimum(cells, cells.max() / 1.1)
        return cells

    def _first_levels(self) -> Levels:
        problem = self.problem
        finer = (
            3 if self.method != "pde" or problem.american or (problem.solver.degree == 1 and self._count == 2) else 0
        )
        steps = (
            36 if problem.american else 12 if self._stepped else 4 * math.sqrt(max(problem.spots) / problem.tolerance)
        )
        time = next(level for level in range(99) if _steps(level) >= min(steps, 10**5))

        def levels(axes: list[int]) -> Levels:
            return (*(level + finer for level in axes), time, 0, 0)

        budget = problem.solver.work_budget * 1e9 - self.spent
        while max(self._coarse_levels) > 0 and self.cost(levels(self._coarse_levels)) > budget:
            self._coarse_levels[int(np.argmax(self._coarse_levels))] -= 1
        return levels(self._coarse_levels)


def _cells(level: int) -> int:
    """12, 15, 18, 24, 30, 36, ...: multiples of 3 that suit the FFT."""
    return int(FEWEST_CELLS // 4 * (4, 5, 6)[level % 3] * 2 ** (level // 3))


def _steps(level: int) -> int:
    """12, 18, 24, 30, 36, ...: multiples of 6, so that a neighbour's steps can be halved."""
    return 2 * _cells(level - 2) if level >= 2 else 12 + 6 * level


def _level_of(cells: float) -> int:
    return next(level for level in range(99) if _cells(level) >= cells)
