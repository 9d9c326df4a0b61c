"""Variable-step BDF2 for M u' = A u above an obstacle, with the complementarity problem solved at every step."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.jit import kernel
from engine.solvers.kronecker import complementarity
from engine.solvers.kronecker.complementarity import Constraint
from engine.solvers.kronecker.frontal import Factors, allocate
from engine.solvers.kronecker.substitution import add_solution
from engine.solvers.kronecker.system import Kronecker, add_product, scratch_for
from engine.solvers.simd.vectors import aligned_empty, fill

_NO_SOURCE = np.empty(0)


class March(NamedTuple):
    """The state of a march. Fields are (1 + tangents, nodes along, padded nodes across)."""

    times: Floats
    fields: Floats
    previous: Floats  # the fields one step earlier
    rate: Floats  # u' at the latest step
    pinned: Flags
    trace: Floats  # (steps, nodes along): u on one watched line after each step


@kernel
def start(fields: Floats, constraint: Constraint, times: Floats) -> March:
    """The march overwrites `fields`."""
    pinned = np.empty(fields.shape[1:], np.bool_)
    for node in range(len(pinned)):
        for index in range(fields.shape[2]):
            pinned[node, index] = constraint.held[node] or fields[0, node, index] <= constraint.obstacle[node, index]
    trace = np.empty((len(times) - 1, fields.shape[1]))
    return March(times, fields, fields.copy(), np.empty(pinned.shape), pinned, trace)


def run(system: Kronecker, constraint: Constraint, march: March, watched: int, burst: int) -> Iterator[int]:
    """Take all the steps, `burst` at a time, and yield the factorisations that each burst took."""
    factors, steps = allocate(system), len(march.trace)
    for first in range(0, steps, burst):
        yield take_steps(system, factors, constraint, march, _NO_SOURCE, watched, first, min(first + burst, steps))


@kernel
def take_steps(
    system: Kronecker,
    factors: Factors,
    constraint: Constraint,
    march: March,
    source: Floats,
    watched: int,
    first: int,
    last: int,
) -> int:
    """With w the ratio of this step to the last (0 at first: backward Euler), u' is taken as shift u - history:

    shift = (1 + 2w) / ((1 + w) dt),    history = ((1 + w) u_n - w^2 / (1 + w) u_{n-1}) / dt.

    `source` is empty, or a further term of each field's derivative, flattened. `rate` leaves it out.
    """
    times, fields, previous, rate, pinned, trace = march
    history, scratch = aligned_empty(fields.size).reshape(fields.shape), scratch_for(rate)
    now, before, past = fields.reshape(fields.size), previous.reshape(fields.size), history.reshape(fields.size)
    factorisations, shift = 0, 0.0
    for step in range(first, last):
        length = times[step + 1] - times[step]
        ratio = length / (times[step] - times[step - 1]) if step > 0 else 0.0
        shift = (1 + 2 * ratio) / ((1 + ratio) * length)
        newer, older = (1 + ratio) / length, ratio**2 / ((1 + ratio) * length)
        for index in range(len(now)):
            past[index] = newer * now[index] - older * before[index]
            now[index], before[index] = now[index] + ratio * (now[index] - before[index]), now[index]
        for index in range(len(source)):
            past[index] += source[index]
        factorisations += complementarity.solve(
            system, factors, constraint, shift, history[0], fields[0], pinned, scratch
        )
        for tangent in range(1, len(fields)):
            _solve_tangent(system, factors, constraint.mass, pinned, tangent, history[tangent], fields, scratch)
        for node in range(len(rate)):
            trace[step, node] = fields[0, node, watched]
    for node in range(len(rate)):
        for index in range(rate.shape[1]):
            rate[node, index] = 0.0 if pinned[node, index] else shift * fields[0, node, index] - history[0, node, index]
    return factorisations


@kernel
def _solve_tangent(
    system: Kronecker,
    factors: Factors,
    mass: Floats,
    pinned: Flags,
    tangent: int,
    history: Floats,
    fields: Floats,
    scratch: Floats,
) -> None:
    """(shift M - A) t = M history + dA u where u is free, and t = 0 where it is pinned. Uses up `history`."""
    for node in range(history.shape[0]):
        for index in range(history.shape[1]):
            history[node, index] *= mass[node]
    add_product(system, tangent, fields[0], history, scratch, 0, len(system.mass))
    fill(fields[tangent].reshape(history.size), 0.0)
    add_solution(factors, pinned, history, fields[tangent])
