"""Runs the adaptive loop, and reads the answer."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.models.local_vol import LocalVolDynamics
from engine.options.contracts.claim import Claim
from engine.options.dwr.refinement import DwrRefinement, Round, Summary
from engine.options.dwr.sensitivities import vega_map
from engine.options.pde import method as pde
from engine.options.pde.local_vol.problem import LineProblem
from engine.options.pde.local_vol.scheme import LocalVolScheme
from engine.options.query import DELTA, LIMITS, VALUE, VEGA, Answer, Query
from engine.schema.result import DwrReport, GoalEstimate, SpaceTimeSlab
from engine.schema.solver import Goal
from engine.solvers.refinement import refine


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
    found = refinement.round(best.levels)
    summary = refinement.history[best.levels]
    greeks, vegas = _with_greeks(refinement, found, summary, query, context)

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

    answer = replace(greeks, errors=best.errors[:1], time_steps=summary.slabs, limit=LIMITS[limit] or greeks.limit)
    answer.unknowns = refinement.modes * (summary.cells + summary.slabs)
    answer.dwr = described(summary)
    if query.history:
        answer.extras["history"] = tuple(map(described, refinement.history.values()))
    if vegas is not None:
        answer.extras["vega_map"] = (query.unit * vegas).tolist()
    if query.mesh:
        answer.extras["space_time_mesh"] = _mesh(problem, found, query)
    return answer


def _with_greeks(
    refinement: DwrRefinement, found: Round, summary: Summary, query: Query, context: Context
) -> tuple[Answer, Floats | None]:
    """The mesh suits its goals alone, so any other Greek is read from the graded mesh of `pde`. Also the vega map."""
    problem, slabs = refinement.problem, found.slabs
    plain = Query(query.spots, query.tolerances, query.work_budget, query.parameters, greek_aims=query.greek_aims)
    answer = pde.value(LocalVolScheme, problem.claim, problem.model, plain, context.part(1.0, 0.0))
    row, errors, vegas = answer.table[0], answer.greek_errors[0], None
    primal = refinement.stencil.of(slabs[-1], found.fields[-1])
    row[VALUE] = primal[0] * problem.frame.numeraire(problem.positions)[0]
    if refinement.goal.type == "delta":
        row[DELTA] = refinement.delta_weights @ primal
        errors[DELTA - 1] = summary.bounds[-1]
    if query.vega_map:
        vegas = vega_map(refinement, slabs, found.fields)
        errors[VEGA - 1] += abs(vegas.sum() - row[VEGA])
        row[VEGA] = vegas.sum()
    return answer, vegas


def _mesh(problem: LineProblem, found: Round, query: Query) -> tuple[SpaceTimeSlab, ...]:
    expiry = problem.frame.claim.expiry
    total = sum(map(np.sum, found.cell_errors)) + found.slab_errors.sum() + 1e-300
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
