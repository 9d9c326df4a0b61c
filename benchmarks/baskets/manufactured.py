"""Examples 1 to 4 of Chen, Liu, Reich, Winter and Zhou, whose solution is a product of w(x) = x^5 - x^4 - x^3 + x^2."""

import math
from collections.abc import Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from benchmarks.baskets.box.equation import BoxEquation
from benchmarks.baskets.box.interval import Interval
from engine.arrays import Floats
from engine.fem.separable import along_axes
from engine.schema.basket_solver import fine_grids
from engine.solvers.two_scale import Split, TwoScale

ORDERS = {1: (0.8,), 2: (1.1, 1.2), 3: (0.5, 0.8, 1.2), 4: (0.8, 0.9)}  # of the jumps along each axis, by example
_W = Polynomial([0, 0, 1, -1, -1, 1])

_interval = cache(Interval)


class Norms(NamedTuple):
    h1: float
    l2: float


class Solution(NamedTuple):
    """On the full fine grid."""

    axes: list[Interval]
    uncorrected: Floats  # before the last coarse solve
    corrected: Floats


def solve(example: int, method: str, cells: int, ratio: int, *, steps: int = 0) -> Solution:
    """With `cells` coarse cells cut into `ratio`. Example 4 takes `steps` of 0.01 by Crank and Nicolson's scheme."""
    orders = ORDERS[example]
    coarse = [_interval(cells * ratio if method == "pde" else cells, order) for order in orders]
    full = [_interval(cells * ratio, order) for order in orders]
    grids = [coarse]
    for ratios in fine_grids(method, (ratio,) * len(orders)):
        grids.append([_interval(cells * finer, order) for finer, order in zip(ratios, orders, strict=True)])
    terms = (1.0, 0.005) if steps else (0.0, 1.0)
    first, *fine = (BoxEquation(axes, coarse, *terms) for axes in grids)
    scales = TwoScale(first, fine)
    loads = [_load(axes) for axes in grids]
    if steps:
        views = exact = [_product([axis.over_mass(_tested(_W, axis)) for axis in axes]) for axes in grids]
        for step in range(steps):
            scale = 0.005 * math.exp(0.01 * (step + 0.5))
            sources = [scale * (load + own) for load, own in zip(loads, exact, strict=True)]
            views = scales.theta_step(list(map(np.add, views, sources)), 0.5)
            views = list(map(np.add, views, sources))  # half of a step's source acts before it, and half after
        details = [view - equation.prolong(views[0]) for equation, view in zip(fine, views[1:], strict=True)]
        split = Split(views[0], details, np.zeros_like(views[0]))
    else:
        split = scales.solve(loads)

    def on_full_grid(axes: list[Interval], field: Floats) -> Floats:
        return along_axes(list(map(Interval.prolongation, full, axes)), field)

    uncorrected = sum(map(on_full_grid, grids, [split.base, *split.details]))
    return Solution(full, uncorrected, uncorrected + on_full_grid(coarse, split.correction))


def norms(axes: Sequence[Interval], field: Floats, exact: float = 0.0) -> Norms:
    """Of the field less `exact` times the product of w. They are integrated exactly."""
    masses, tested = [axis.mass for axis in axes], [_tested(_W, axis) for axis in axes]
    square, slope_square = (_W**2).integ()(1), (_W.deriv() ** 2).integ()(1)

    def form(matrices: list[Floats], vectors: list[Floats], own: float) -> float:
        return np.vdot(field, along_axes(matrices, field) - 2 * exact * _product(vectors)) + exact**2 * own

    l2 = form(masses, tested, square ** len(axes))
    slopes = sum(
        form(
            _with(masses, index, axis.stiffness),
            _with(tested, index, _tested(-_W.deriv(2), axis)),
            slope_square * square ** (len(axes) - 1),
        )
        for index, axis in enumerate(axes)
    )
    return Norms(math.sqrt(l2 + slopes), math.sqrt(l2))


def _load(axes: list[Interval]) -> Floats:
    plain = [axis.over_mass(_tested(_W, axis)) for axis in axes]
    return sum(
        _product(_with(plain, index, axis.over_mass(_tested(-_W.deriv(2), axis) + _tested_jumps(axis))))
        for index, axis in enumerate(axes)
    )


def _tested(polynomial: Polynomial, axis: Interval) -> Floats:
    """The integral against each hat, from the hat's moments."""
    width = 1 / axis.cells
    return sum(2 * width ** (k + 1) / math.factorial(k + 2) * polynomial.deriv(k)(axis.nodes) for k in (0, 2, 4))


def _tested_jumps(axis: Interval) -> Floats:
    """J(w, hat), by parts until only the jumps of w's derivatives at the two ends are left."""
    nodes = np.arange(axis.cells + 1) / axis.cells
    integrals = sum(
        _W.deriv(k)(0) * axis.kernel_integral(k + 3, nodes) - _W.deriv(k)(1) * axis.kernel_integral(k + 3, nodes - 1)
        for k in range(2, 6)
    )
    return -np.diff(integrals, 2) * axis.cells


def _product(vectors: list[Floats]) -> Floats:
    return reduce(np.multiply.outer, vectors)


def _with(entries: list[Floats], index: int, entry: Floats) -> list[Floats]:
    return [entry if place == index else old for place, old in enumerate(entries)]
