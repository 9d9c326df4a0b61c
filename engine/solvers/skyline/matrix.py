"""Matrices whose rows each hold one run of columns, and their LU factors, with some rows pinned.

A profile is an array (3, rows): each row's first column, the column after its last, and the place in `values` at
which its column 0 would be. Runs never move left from one row to the next, so the factors fit the same profile.
"""

import numpy as np

from engine.arrays import Flags, Floats, Integers
from engine.jit import kernel
from engine.solvers.simd.vectors import add_multiple, dot, fill

FIRST, STOP, ORIGIN = range(3)


def profile_of(first: Integers, stop: Integers) -> Integers:
    return np.array([first, stop, np.cumsum(stop - first) - stop])


def entries(profile: Integers) -> int:
    return int(profile[ORIGIN, -1] + profile[STOP, -1])


def mirrored(profile: Integers) -> Integers:
    """With rows and columns in reverse order, which reverses the values too."""
    rows = profile.shape[1]
    return profile_of(rows - profile[STOP, ::-1], rows - profile[FIRST, ::-1])


def row_of(profile: Integers, row: int) -> slice:
    return slice(*(profile[ORIGIN, row] + profile[:ORIGIN, row]))


@kernel
def product(profile: Integers, values: Floats, vector: Floats) -> Floats:
    result = np.empty(len(vector))
    for row in range(len(vector)):
        result[row] = row_product(profile, values, row, vector)
    return result


@kernel
def row_product(profile: Integers, values: Floats, row: int, vector: Floats) -> float:
    first, stop, origin = profile[FIRST, row], profile[STOP, row], profile[ORIGIN, row]
    return dot(values[origin + first : origin + stop], vector[first:stop])


@kernel
def factorise(profile: Integers, values: Floats, pinned: Flags, factors: Floats, first_change: int) -> float:
    """Row by row with no pivoting, so the rows before `first_change` are kept. Returns the multiplications made.

    A pinned row stands for a row of the identity. Four pivots are applied at once, which saves loads and stores.
    """
    work = 0.0
    for row in range(first_change, len(pinned)):
        if pinned[row]:
            continue
        pivot, stop, origin = profile[FIRST, row], profile[STOP, row], profile[ORIGIN, row]
        fill(factors[origin + pivot : origin + stop], 0.0)
        add_multiple(factors[origin + pivot : origin + stop], 1.0, values[origin + pivot : origin + stop])
        while pivot < row:
            count = 4 if _four_are_free(profile, pinned, pivot, row) else 1
            shared = (pivot + 4, profile[STOP, pivot]) if count == 4 else (pivot + 1, pivot + 1)
            for own in range(pivot, pivot + count):
                if not pinned[own]:
                    above, end = profile[ORIGIN, own], profile[STOP, own]
                    multiplier = factors[origin + own] = factors[origin + own] / factors[above + own]
                    for column in range(own + 1, shared[0]):
                        factors[origin + column] -= multiplier * factors[above + column]
                    if end > shared[1]:
                        rest = factors[above + shared[1] : above + end]
                        add_multiple(factors[origin + shared[1] : origin + end], -multiplier, rest)
                    work += end - own
            if count == 4:
                _subtract_four(profile, factors, origin, pivot, shared[0], shared[1])
            pivot += count
    return work


@kernel
def _four_are_free(profile: Integers, pinned: Flags, pivot: int, row: int) -> bool:
    if pivot + 4 > min(row, profile[STOP, pivot]):
        return False
    return not (pinned[pivot] or pinned[pivot + 1] or pinned[pivot + 2] or pinned[pivot + 3])


@kernel
def _subtract_four(profile: Integers, factors: Floats, origin: int, pivot: int, start: int, stop: int) -> None:
    target, scales = factors[origin + start : origin + stop], factors[origin + pivot :]
    first, second = factors[profile[ORIGIN, pivot] + start :], factors[profile[ORIGIN, pivot + 1] + start :]
    third, fourth = factors[profile[ORIGIN, pivot + 2] + start :], factors[profile[ORIGIN, pivot + 3] + start :]
    a, b, c, d = scales[0], scales[1], scales[2], scales[3]
    for index in range(len(target)):
        target[index] -= a * first[index] + b * second[index] + c * third[index] + d * fourth[index]


@kernel
def substitute(profile: Integers, factors: Floats, pinned: Flags, right_side: Floats, field: Floats) -> None:
    """Solve for the free entries of `field`, given its pinned ones."""
    for row in range(len(field)):
        if not pinned[row]:
            first, origin = profile[FIRST, row], profile[ORIGIN, row]
            field[row] = right_side[row] - dot(factors[origin + first : origin + row], field[first:row])
    for row in range(len(field) - 1, -1, -1):
        if not pinned[row]:
            stop, origin = profile[STOP, row], profile[ORIGIN, row]
            later = dot(factors[origin + row + 1 : origin + stop], field[row + 1 : stop])
            field[row] = (field[row] - later) / factors[origin + row]
