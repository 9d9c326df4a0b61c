"""The error estimate: multiples of the differences between solves. The worst over a row of probes counts.

A scheme says which solves to compare, as data, so the same terms apply to any quantity that can be read from a solve.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.solvers.refinement import Levels
from engine.solvers.richardson import Margins

Values = Callable[[Levels], Floats]  # from a solve to a row of probes for each quantity
Pair = tuple[Levels, Levels]  # a solve, and the one with half its steps
Comparison = tuple[tuple[float, Levels], ...]  # a weighted sum of solves, which would vanish if they were exact


class Term(NamedTuple):
    """The greatest of some comparisons, which adds to one direction's error.

    If its solves are coarser in the next direction as well, `blame` has a comparison for each of the two. Those take
    another solve, and so are made only when the levels fail.
    """

    direction: int
    comparisons: list[Comparison]
    blame: tuple[Comparison, Comparison] | None = None


def difference(safety: float, fine: Levels, coarse: Levels) -> Comparison:
    return (safety, fine), (-safety, coarse)


def extrapolation_change(safety: float, finer: Pair, coarser: Pair) -> Comparison:
    """Between a second-order scheme's values as extrapolated from all its steps and half, and from half and a quarter.

    The error in time hardly depends on the mesh, so the second pair may have a coarser one.
    """
    return (*difference(4 / 3 * safety, *finer), *difference(-safety / 3, *coarser))


def extrapolation_terms(direction: int, margins: Margins, finer: Pair, coarser: Pair, steps: int) -> list[Term]:
    """The error that `richardson.worst_errors` describes."""
    change = extrapolation_change(margins.change, finer, coarser)
    doubt = difference((margins.doubtful_steps / steps) ** 2 / 3, *finer)
    return [Term(direction, [change, doubt]), Term(direction, [difference(margins.floor / 3, *finer)])]


def greek_terms(full: Levels, half: Levels | None, coarse: Levels, safeties: tuple[float, float]) -> list[Term]:
    """In x, from a `coarse` solve with the steps of `half`, if there is one; and then in time, the last direction."""
    terms = [Term(0, [difference(safeties[0], half or full, coarse)])]
    return [*terms, Term(-1, [difference(safeties[1], full, half)])] if half else terms


def errors_of(terms: list[Term], values: Values, directions: int, quantities: int) -> Floats:
    errors = np.zeros((directions, quantities))
    for direction, comparisons, _ in terms:
        errors[direction] += worst(comparisons, values)
    return errors


def share_blame(errors: Floats, terms: list[Term], values: Values) -> None:
    """In place, split each error of two directions between them."""
    for direction, _, blame in terms:
        if blame:
            own, other = (worst([comparison], values) + 1e-300 for comparison in blame)
            errors[direction + 1] += errors[direction] * other / (own + other)
            errors[direction] *= own / (own + other)


def worst(comparisons: list[Comparison], values: Values) -> Floats:
    largest = np.zeros(len(values(comparisons[0][0][1])))
    for comparison in comparisons:
        weights = np.array([weight for weight, _ in comparison])
        _raise_to_sums(largest, weights, np.array([values(solve) for _, solve in comparison]))
    return largest


@kernel
def _raise_to_sums(largest: Floats, weights: Floats, values: Floats) -> None:
    """`values` is (solves, quantities, probes). The weights add up to zero, and a NaN is kept."""
    for row in range(values.shape[1]):
        for probe in range(values.shape[2]):
            total = 0.0
            for solve in range(1, len(weights)):
                total += weights[solve] * (values[solve, row, probe] - values[0, row, probe])
            largest[row] = np.maximum(largest[row], abs(total))


@kernel
def in_norm(parts: Floats, norm: float) -> Floats:
    """Scaled in place, so that their sum over the directions, which are the rows, is their p-norm."""
    for column in range(parts.shape[1]):
        total, powers = 1e-300, 0.0
        for row in range(len(parts)):
            total += parts[row, column]
        for row in range(len(parts)):
            powers += (parts[row, column] / total) ** norm
        for row in range(len(parts)):
            parts[row, column] *= powers ** (1 / norm)
    return parts
