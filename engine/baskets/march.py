"""One solve: the theta scheme from the smoothed payoff back to today, on the grids of a plan."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.arrays import Complexes, Floats
from engine.baskets.exercise import march_with_exercise
from engine.baskets.generator import Axis, Generator
from engine.baskets.payoffs import Pause
from engine.baskets.plan import Plan
from engine.baskets.problem import Problem
from engine.fem.torus.grid import Torus, TorusEquation
from engine.fem.torus.sparse_tensor import WaveletEquation
from engine.fem.torus.stepping import march_modes
from engine.schema.basket_solver import fine_grids
from engine.solvers.two_scale import TwoScale, rannacher, rannacher_factors

_THREADED_UNKNOWNS = 200_000  # below which handing work to a thread costs more than it saves
_MODES_AT_ONCE = 1 << 13  # which stay in the cache through all the steps
_MODE_STEPS_AT_ONCE = 10**7  # between checkpoints

Spread = Callable[..., Iterable[None]]  # `map`, or an executor's


class _Grid(NamedTuple):
    """Folded arrays. `field` starts as the payoff. On the coarse grid the whole operator is inverted."""

    torus: Torus
    field: Complexes
    whole: Complexes
    local: Complexes
    transfer: Floats


def solve(problem: Problem, generator: Generator, plan: Plan, probes: Sequence[Floats], pause: Pause) -> Floats:
    """Today's values and slopes at the probes, as from Torus.read."""
    fine = [generator.axis(index, *sizes) for index, sizes in enumerate(zip(plan.cells, plan.ratios, strict=True))]
    layouts = [fine if plan.method == "pde" else [axis.coarsened() for axis in fine]]
    for ratios in fine_grids(plan.method, plan.ratios):
        layouts.append([(fine if ratio > 1 else layouts[0])[index] for index, ratio in enumerate(ratios)])
    threads = min(len(layouts) - 1, os.cpu_count() or 1)
    if threads < 2 or plan.unknowns < _THREADED_UNKNOWNS:
        grids = [_grid(problem, generator, pause, axes) for axes in layouts]
        return _march(problem, grids, plan, probes, map, pause)
    # NumPy's loops leave other threads free to run. Only this thread may reach the caller's checkpoint.
    with ThreadPoolExecutor(threads, initializer=lambda: np.seterr(all="ignore")) as pool:
        building = [pool.submit(_grid, problem, generator, lambda: None, axes) for axes in layouts]
        while wait(building, timeout=0.1).not_done:
            pause()
        return _march(problem, [each.result() for each in building], plan, probes, pool.map, pause)


def _grid(problem: Problem, generator: Generator, pause: Pause, axes: list[Axis]) -> _Grid:
    torus = Torus(tuple(axis.circle for axis in axes))
    field = torus.transform(problem.payoff.smoothed(problem.log_spots(problem.expiry, torus.nodes), pause))
    field *= problem.discount(problem.expiry)
    pause()
    whole = torus.fold(generator.symbol(axes, pause))
    if len(field) == 1:
        return _Grid(torus, field, whole, whole, np.broadcast_to(1.0, field.shape))
    return _Grid(torus, field, whole, torus.fold(generator.local_symbol(axes)), torus.transfer())


def _march(
    problem: Problem, grids: list[_Grid], plan: Plan, probes: Sequence[Floats], spread: Spread, pause: Pause
) -> Floats:
    if problem.american:
        return grids[-1].torus.read(_american(problem, grids, plan, pause), probes)
    if plan.method == "wavelet":
        return grids[-1].torus.read(_european_in_wavelets(problem, grids, plan, pause), probes)
    # No step couples two coarse modes, so blocks of them go through all the steps apart.
    rows = sum(len(grid.field) for grid in grids)
    width = max(_MODES_AT_ONCE // rows, 16)
    blocks = [slice(start, start + width) for start in range(0, grids[0].field.size, width)]
    at_once = max(_MODE_STEPS_AT_ONCE // (rows * width * (plan.steps if rows > 1 else 50)), 2)
    for start in range(0, len(blocks), at_once):
        pause()
        list(spread(partial(_european, grids, problem.expiry, plan.steps), blocks[start : start + at_once]))
    coarse, *fine = (grid.torus.read(grid.field, probes) for grid in grids)
    return sum((table - coarse for table in fine), coarse)


def _european(grids: list[_Grid], expiry: float, steps: int, block: slice) -> None:
    """Two scales take their steps one by one, so they take few, and extrapolate from half as many."""
    if len(grids) == 1:
        grids[0].field[:, block] *= rannacher_factors(expiry / steps * grids[0].whole[:, block], steps)
        return
    _, *by_kind = zip(*grids, strict=True)
    fields, whole, local, transfer = (np.concatenate([array[:, block] for array in arrays]) for arrays in by_kind)
    owners = np.repeat(np.arange(len(grids)), [len(grid.field) for grid in grids])
    many, few = (
        march_modes(fields, whole, local, transfer, owners, expiry / count / 2, np.array(rannacher(count)))
        for count in (steps, steps // 2)
    )
    many += (many - few) * (1 / 3)
    for index, grid in enumerate(grids):
        grid.field[:, block] = many[owners == index]


def _european_in_wavelets(problem: Problem, grids: list[_Grid], plan: Plan, pause: Pause) -> Complexes:
    """On the fine grid. The compressed operator couples the coarse modes, so they all step together."""

    def marched(steps: int) -> Complexes:
        scales = _scales(problem, grids, plan._replace(steps=steps), pause)
        views = scales.combine([grid.field for grid in grids])
        for theta in rannacher(steps):
            pause()
            views = scales.theta_step(views, theta)
        return views[-1]

    many = marched(plan.steps)
    return many + (many - marched(plan.steps // 2)) / 3


def _scales(problem: Problem, grids: list[_Grid], plan: Plan, pause: Pause) -> TwoScale:
    """The equations of one step."""
    weight = problem.expiry / plan.steps / 2
    coarse, *fine = (TorusEquation(grid.transfer, grid.whole, grid.local, weight) for grid in grids)
    if plan.method == "wavelet":
        return TwoScale(WaveletEquation(grids[0].torus, grids[0].whole, weight, plan.depth, pause), fine)
    return TwoScale(coarse, fine)


def _american(problem: Problem, grids: list[_Grid], plan: Plan, pause: Pause) -> Complexes:
    """On the last grid, which is a full one."""
    torus = grids[-1].torus
    scales = _scales(problem, grids, plan, pause)

    def solve(values: Floats, start: float, end: float) -> Floats:
        pause()
        load = torus.transform(values)
        loads = [*(equation.project(load) for equation in scales.fine), load]
        return torus.values(scales.views(scales.solve(loads))[-1])

    log_spots = partial(problem.log_spots, places=torus.nodes)
    return torus.transform(march_with_exercise(problem, torus.values(grids[-1].field), plan.steps, solve, log_spots))
