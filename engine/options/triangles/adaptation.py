"""Solve, estimate, mark, refine.

The paper's indicator measures the error everywhere, and most of the domain hardly matters to the price. So each
triangle's is multiplied by the same indicator of the dual solution, which is the price's response to a source there.
"""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.fem.triangles.bisection import bisect, mark
from engine.fem.triangles.indicator import difference_step, squared_indicators
from engine.fem.triangles.mesh import TriangleMesh
from engine.options.pde.periods import Period
from engine.options.query import Query
from engine.options.triangles.march import March, Stage
from engine.options.triangles.region import Region
from engine.solvers.sparse.lu import SparseLu
from engine.solvers.sparse.system import Spend

_SAMPLES = 8  # steps of backward Euler
_BULK, _MOST_MARKED = 0.8, 0.22


def refined(mesh: TriangleMesh, indicators: Floats, part: float = 1.0) -> TriangleMesh:
    """With at most about twice the triangles. A `part` of a round takes that share of the marked, the worst first."""
    marked = mark(indicators, _BULK, _MOST_MARKED)
    return bisect(mesh, marked[: math.ceil(part * len(marked))])


def indicators(region: Region, mesh: TriangleMesh, query: Query, spend: Spend) -> Floats:
    """Each triangle's share of the error. A few steps at the mean rates are enough."""
    problem, claim = region.problem, region.problem.claim
    rates = (curve.average(0.0, claim.expiry) for curve in (claim.rate, claim.dividend_yield))
    period = Period(0.0, claim.expiry, next(rates), next(rates), (), problem.constrained)
    region = replace(region, problem=replace(problem, periods=[period]))
    march = March(
        region, mesh, query.settings.model_copy(update={"scheme": "backward_euler", "complementarity": None}), spend
    )
    samples = []
    for step in march.run([Stage(period, _SAMPLES)]):
        samples.append((step.time, step.field, step.rate, step.pinned))
    times, fields, rates_of_change, pins = (np.array(column) for column in zip(*samples, strict=True))

    space = march.space
    system = march.system(period)
    decay = _SAMPLES / claim.expiry
    positions = problem.frame.positions(query.spots, 0.0)
    heights = np.full_like(positions, problem.model.v0 / region.unit)
    source = space.evaluation(positions, heights).T @ (problem.frame.numeraire(positions) / query.tolerances)
    matrix = (decay * system.mass + system.operator).T.tocsr()
    duals = np.zeros_like(fields)
    factors = SparseLu(matrix, pins[-1], system.tree, spend, will_change=True)
    for index in reversed(range(_SAMPLES)):
        factors.repin(pins[index])
        duals[index] = factors.solve(decay * source)
        source = system.mass @ duals[index]
    del factors, matrix
    dual_rates = -decay * np.diff(duals, axis=0, append=0.0)

    equation = region.equation(period)
    own = squared_indicators(space, equation, times, fields.T, rates_of_change.T, decay, spend)
    adjoint = equation.adjoint(difference_step(space))
    dual = squared_indicators(space, adjoint, times, duals.T, dual_rates.T, decay, spend)
    shares: Floats = np.sqrt(own * dual).sum(axis=1)
    shares /= max(shares.sum(), 1e-300)
    # The dual vanishes at a spot that is exercised, though its triangle may still reach across the boundary.
    if (hidden := space.evaluation(positions, heights) @ ~pins[-1] < 0.5).any():
        shares[mesh.locate(positions[hidden], heights[hidden])[0]] += 1 / len(positions)
    shares += 1e-300
    shares /= shares.sum()
    return shares
