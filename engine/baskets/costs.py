"""The work and the memory of a solve, known before it starts. `layers` are the copula's, at the first fineness."""

from engine.baskets.payoffs import Extreme
from engine.baskets.plan import COARSENING, Plan
from engine.baskets.problem import Problem
from engine.fem.torus.sparse_tensor import most_entries
from engine.schema.basket_solver import MEGABYTE, grid_bytes

_MOST_CELLS = 8000
_MOST_SINGLE_STEPS = 4000
_MOST_STEPS = 10**6
_MOST_FINENESS = 12.0
_BYTES_PER_LAYER_NODE = 160
_BYTES_PER_ENTRY = 28  # of a wavelet matrix, while its blocks are joined
_WORK_PER_ENTRY = 200  # in one step, with all its iterations


def takes_single_steps(problem: Problem, method: str) -> bool:
    return problem.american or method != "pde"


def work(problem: Problem, plan: Plan, layers: int) -> float:
    """In floating-point operations, with time spent on memory counted at ten to the nanosecond."""
    each = 450 + 2 * layers * plan.fineness
    if isinstance(problem.payoff, Extreme):
        each += 2 * max(plan.sizes)
    if problem.american:
        each += 300 * plan.steps
    elif plan.method != "pde":
        each += 300 + 20 * plan.steps
    return each * plan.unknowns + _WORK_PER_ENTRY * plan.steps * _wavelet_entries(plan)


def fits(problem: Problem, plan: Plan, layers: int) -> bool:
    memory = grid_bytes(plan.method, plan.unknowns, american=problem.american)
    memory += round(_BYTES_PER_LAYER_NODE * layers * plan.fineness / COARSENING * sum(plan.sizes))
    memory += _BYTES_PER_ENTRY * _wavelet_entries(plan)
    return (
        memory <= problem.solver.memory_budget * MEGABYTE
        and max(plan.sizes) <= _MOST_CELLS
        and plan.steps <= (_MOST_SINGLE_STEPS if takes_single_steps(problem, plan.method) else _MOST_STEPS)
        and plan.fineness <= _MOST_FINENESS
    )


def _wavelet_entries(plan: Plan) -> int:
    return most_entries(plan.cells, plan.depth) if plan.method == "wavelet" else 0
