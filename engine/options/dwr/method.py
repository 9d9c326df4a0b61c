"""Runs the adaptive loop, and reads the answer."""

from collections import deque
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.fem.slabs import sweeps
from engine.models.local_vol import LocalVolDynamics
from engine.options.contracts.claim import Claim
from engine.options.dwr.goals import Stencil
from engine.options.dwr.refinement import DwrRefinement, Round, Summary
from engine.options.dwr.sensitivities import vega_map_and_rho
from engine.options.pde.greeks import table_of
from engine.options.pde.local_vol.problem import LineProblem
from engine.options.query import COLUMNS, DELTA, GAMMA, LIMITS, RHO, THETA, VALUE, VEGA, Answer, Query
from engine.schema.result import DwrReport, GoalEstimate, SpaceTimeSlab
from engine.schema.solver import Goal
from engine.solvers.refinement import refine

_GREEKS_SPACING = 0.05  # in peak widths


def value(claim: Claim, model: LocalVolDynamics, query: Query, context: Context) -> Answer:
    """The price's tolerance binds whatever the goal, so another goal has a dual of its own beside the price's."""
    goal, tolerances = query.settings.goal or Goal(), query.tolerances
    goal_unit = query.unit / query.strike if goal.type == "delta" else query.unit
    if goal.type != "price":
        tolerances = np.append(tolerances, (goal.tolerance or 0.0) / goal_unit)
    spots = np.append(query.spots, np.array(goal.spots or ()) / query.strike)
    for_domain = tolerances[-1] * (query.spots[0] * model.peak_width(claim.expiry) if goal.type == "delta" else 0.5)
    problem = LineProblem.of(
        claim, model, replace(query, tolerances=np.append(tolerances, for_domain)), spots, scales=False
    )
    refinement = DwrRefinement(problem, tolerances, query, context)
    best, limit = refine(refinement, (0, 0), tolerances, query.work_budget)
    found, summary = refinement.round(best.levels), refinement.history[best.levels]
    table, vegas = _table(refinement, found, query)

    def described(summary: Summary) -> DwrReport:
        price, last = (
            GoalEstimate(
                space=scale * summary.signed[0, column],
                time=scale * summary.signed[1, column],
                error_estimate=scale * summary.bounds[column],
                converged=bool(summary.bounds[column] <= tolerances[column]),
            )
            for column, scale in ((0, query.unit), (-1, goal_unit))
        )
        return DwrReport(cells=summary.cells, slabs=summary.slabs, price=price, goal=last)

    answer = Answer(table, best.errors[:1], np.empty((0, 0)), time_steps=summary.slabs, limit=LIMITS[limit])
    answer.unknowns, answer.dwr = refinement.modes * (summary.cells + summary.slabs), described(summary)
    if query.history:
        answer.extras["history"] = tuple(map(described, refinement.history.values()))
    if query.vega_map:
        answer.extras["vega_map"] = (query.unit * vegas).tolist()
    if query.mesh:
        answer.extras["space_time_mesh"] = _mesh(problem, found, query)
    return answer


def _table(refinement: DwrRefinement, found: Round, query: Query) -> tuple[Floats, Floats]:
    """What has an estimate is the primal's. Other derivatives in the spot are those of the higher degree."""
    problem, slabs, claim = refinement.problem, found.slabs, refinement.problem.frame.claim
    sweep = sweeps.forward(slabs, refinement.equation, 2, refinement.modes + 1)
    (higher,) = deque(refinement.swept(slabs, sweep, budgeted=False), maxlen=1)
    stencil = Stencil.around(problem.frame, float(problem.positions[0]), _GREEKS_SPACING * problem.width)
    numeraire, spot = problem.frame.numeraire(problem.positions), query.spots[0]
    in_x = stencil.of(slabs[-1], higher)[:, None] * numeraire
    table = table_of(problem.frame, problem.periods[-1], query.spots, in_x, np.zeros(1), query.parameters)
    primal = refinement.stencil.of(slabs[-1], found.fields[-1])
    table[:, VALUE] = primal[0] * numeraire
    if refinement.goal.type == "delta":
        table[:, DELTA] = refinement.delta_weights @ primal
    rate, dividend_yield = claim.rate.forwards[0], claim.dividend_yield.forwards[0]
    diffusion = (problem.model.sample(np.zeros(1), query.spots)[0, 0, 0] * spot) ** 2 / 2
    table[:, THETA] = (
        rate * table[:, VALUE] - (rate - dividend_yield) * spot * table[:, DELTA] - diffusion * table[:, GAMMA]
    )
    vegas, table[:, RHO] = vega_map_and_rho(refinement, slabs, found.fields)
    table[:, VEGA] = table[:, COLUMNS:] = vegas.sum()
    return table, vegas


def _mesh(problem: LineProblem, found: Round, query: Query) -> tuple[SpaceTimeSlab, ...]:
    expiry, total = problem.frame.claim.expiry, sum(map(np.sum, found.cell_errors)) + found.slab_errors.sum() + 1e-300
    return tuple(
        SpaceTimeSlab(
            start=expiry - slab.end,
            end=expiry - slab.start,
            spots=(query.strike * np.exp(slab.vertices)).tolist(),
            prices=(query.unit * problem.frame.numeraire(slab.vertices) * field.sum(axis=(1, 2))).tolist(),
            space_indicators=(in_space / total).tolist(),
            time_indicator=in_time / total,
        )
        for slab, field, in_space, in_time in zip(*(part[::-1] for part in found[:4]), strict=True)
    )
