"""One solve: the theta scheme from the smoothed payoff back to today, on the grids of a plan."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from engine.arrays import Complexes, Floats
from engine.baskets.exercise import march_with_exercise
from engine.baskets.generator import Generator
from engine.baskets.payoffs import Pause
from engine.baskets.plan import Plan
from engine.baskets.problem import Problem
from engine.fem.torus.grid import Torus, TorusEquation
from engine.schema.basket_solver import fine_grids
from engine.solvers.two_scale import Spread, TwoScale, rannacher

_THREADED_UNKNOWNS = 200_000  # below which handing a grid to a thread costs more than it saves
_MODES_AT_ONCE = 1 << 13


def solve(problem: Problem, generator: Generator, plan: Plan, probes: Sequence[Floats], pause: Pause) -> Floats:
    """Today's values and slopes at the probes, as from Torus.read. NumPy's loops leave other threads free to run."""
    threads = min(len(fine_grids(plan.method, plan.ratios)), os.cpu_count() or 1)
    if threads < 2 or plan.unknowns < _THREADED_UNKNOWNS:
        return _March(problem, generator, plan, map, pause).read(probes)
    with ThreadPoolExecutor(threads, initializer=lambda: np.seterr(all="ignore")) as pool:
        return _March(problem, generator, plan, pool.map, pause).read(probes)


class _March:
    def __init__(self, problem: Problem, generator: Generator, plan: Plan, spread: Spread, pause: Pause) -> None:
        self._problem, self._steps, self._spread, self._pause = problem, plan.steps, spread, pause
        fine = [generator.axis(index, *sizes) for index, sizes in enumerate(zip(plan.cells, plan.ratios, strict=True))]
        coarse = fine if plan.method == "pde" else [axis.coarsened() for axis in fine]
        grids = [coarse]
        for ratios in fine_grids(plan.method, plan.ratios):
            grids.append([(fine if ratio > 1 else coarse)[index] for index, ratio in enumerate(ratios)])
        self._tori = [Torus(tuple(axis.circle for axis in axes)) for axes in grids]
        # Only this thread may reach the caller's checkpoint.
        within = pause if spread is map else lambda: None
        self._payoffs = list(spread(lambda torus: self._payoff(torus, within), self._tori))
        pause()
        self._symbols = list(spread(lambda axes: generator.symbols(axes, within), grids))

    def read(self, probes: Sequence[Floats]) -> Floats:
        if self._problem.american:
            return self._tori[-1].read(self._american(), probes)
        if len(self._tori) == 1:
            return self._tori[0].read(self._all_steps_at_once(), probes)
        fine, coarse = (self._combined(self._european(steps), probes) for steps in (self._steps, self._steps // 2))
        return fine + (fine - coarse) / 3

    def _payoff(self, torus: Torus, pause: Pause) -> Complexes:
        problem = self._problem
        values = problem.payoff.smoothed(problem.log_spots(problem.expiry, torus.nodes), pause)
        values *= problem.discount(problem.expiry)
        return torus.transform(values)

    def _scales(self, steps: int) -> TwoScale:
        """Theta k is half a step in both parts of Rannacher's scheme."""
        weight, pairs = self._problem.expiry / steps / 2, zip(self._tori, self._symbols, strict=True)
        coarse, *fine = (TorusEquation(torus, *symbols, weight) for torus, symbols in pairs)
        return TwoScale(coarse, fine, self._spread)

    def _combined(self, views: list[Complexes], probes: Sequence[Floats]) -> Floats:
        coarse, *fine = (torus.read(view, probes) for torus, view in zip(self._tori, views, strict=True))
        return sum((table - coarse for table in fine), coarse)

    def _european(self, steps: int) -> list[Complexes]:
        scales = self._scales(steps)
        views = scales.combine(self._payoffs)
        for theta in rannacher(steps):
            self._pause()
            views = scales.theta_step(views, theta)
        return views

    def _all_steps_at_once(self) -> Complexes:
        """On one grid each step multiplies a mode by the same factor, so squaring takes many steps at a time."""
        field, symbol = self._payoffs[0], self._symbols[0][0].ravel()
        modes, weight = field.reshape(-1), self._problem.expiry / self._steps / 2
        for start in range(0, len(modes), _MODES_AT_ONCE):
            self._pause()
            chunk = slice(start, start + _MODES_AT_ONCE)
            euler = 1 / (1 + weight * symbol[chunk])
            step, factor = 2 * euler - 1, np.ones_like(euler)
            for bit in f"{self._steps - 2:b}":
                factor *= factor
                if bit == "1":
                    factor *= step
            modes[chunk] *= factor * np.square(np.square(euler))
        return field

    def _american(self) -> Complexes:
        """On the finest grid, which is a full one."""
        problem, torus, scales = self._problem, self._tori[-1], self._scales(self._steps)

        def solve(values: Floats, start: float, end: float) -> Floats:
            self._pause()
            load = torus.transform(values)
            loads = [*(equation.project(load) for equation in scales.fine), load]
            return torus.values(scales.views(scales.solve(loads))[-1])

        values = march_with_exercise(
            problem, torus.values(self._payoffs[-1]), self._steps, solve, lambda at: problem.log_spots(at, torus.nodes)
        )
        return torus.transform(values)
