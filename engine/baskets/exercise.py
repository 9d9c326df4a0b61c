"""Early exercise inside the theta scheme, by the splitting of Ikonen and Toivanen."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats
from engine.baskets.problem import Problem
from engine.solvers.two_scale import rannacher


def march_with_exercise(
    problem: Problem,
    values: Floats,
    steps: int,
    solve: Callable[[Floats, float, float], Floats],
    log_spots: Callable[[float], list[Floats]],
) -> Floats:
    """From the nodal values at expiry to today's. The payoff's push in one step is a source in the next.

    `solve(load, start, end)` inverts 1 + k A / 2 for the step between two times, and `log_spots` places the nodes.
    """
    push = np.zeros_like(values)
    half_steps = 2 * steps
    end = problem.expiry
    for theta in rannacher(steps):
        half_steps -= round(1 / theta)
        start, load = problem.expiry * half_steps / (2 * steps), values + push
        free = values + (solve(load, start, end) - load) / theta
        payoff = problem.discount(start) * problem.payoff.exact(log_spots(start))
        values = np.where(payoff > 0, np.maximum(free, payoff), free)  # a floor at 0 would turn ripples into a bias
        push, end = theta * (values - free), start
    return values
