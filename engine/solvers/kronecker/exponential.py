"""One exact step of M u' = A u, by shift-and-invert Arnoldi: one factorisation and a dozen or two solves.

Tangents ride along as the block-triangular system M t' = A t + dA u, which reuses the factorisation.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.jit import kernel
from engine.solvers.kronecker.frontal import Factors, allocate, factorise
from engine.solvers.kronecker.hessenberg import exponential_column
from engine.solvers.kronecker.substitution import add_solution
from engine.solvers.kronecker.system import Kronecker, add_mass_product, add_product, scratch_for
from engine.solvers.simd.vectors import add_multiple, aligned_empty, dot, fill

SHIFT_PER_STEP = 12.0  # shift x step; the best for a diffusion at about this many vectors
MAX_VECTORS = 40
MAX_HALVINGS = 6
LENIENCE = 10.0  # a step that used every vector may miss by this factor before it is done again as two


class Advanced(NamedTuple):
    """How far the stepping has come."""

    fields: Floats  # (1 + tangents, nodes along, padded nodes across)
    rate: Floats  # u'
    error: float  # an estimate
    steps: int
    factorisations: int
    solves: int  # those of a `Grower` aside


class Arnoldi(NamedTuple):
    """The Krylov space of one step, as it grows."""

    basis: Floats  # (MAX_VECTORS + 1, size of the fields)
    hessenberg: Floats
    columns: Floats  # each vector's share in the fields, and in u' times the step
    progress: Floats  # indexed by the names below


NORM, COUNT, TAIL, NEXT_CHECK = range(4)

# Grows the space to the tolerance by other means than `_step`, and returns any error that the series does not show.
Grower = Callable[[Factors, Arnoldi, float], float]


def basis_bytes(field_size: int) -> int:
    return 8 * (MAX_VECTORS + 1) * field_size


class Exponential:
    """Integrates a system, holding pinned nodes still. Steps of equal length share their factors."""

    def __init__(self, system: Kronecker, pinned: Flags) -> None:
        self.system, self.pinned, self._factors = system, pinned, allocate(system)
        self._basis = aligned_empty((MAX_VECTORS + 1) * len(system.dense) * pinned.size).reshape(
            MAX_VECTORS + 1, -1, *pinned.shape
        )

    def advance(
        self, fields: Floats, length: float, importance: Floats, tolerance: float, grow: Grower | None = None
    ) -> Iterator[Advanced]:
        """Integrate over `length`, and report each attempt. Convection gets shorter steps.

        The error is the largest over the nodes, each multiplied by its `importance`.
        """
        system, pinned, factors, basis = self.system, self.pinned, self._factors, self._basis
        rate = np.empty(pinned.shape)
        error, steps, solves, remaining, factorisations = 0.0, 0, 0, 1, 1
        while remaining:
            share, trial = tolerance / 2 ** (factorisations - 1), fields.copy()
            if grow is None:
                tail, vectors = _step(system, factors, pinned, length, importance, share, basis, trial, rate)
            else:
                factorise(system, SHIFT_PER_STEP / length, pinned, factors, len(pinned))
                arnoldi = begin(basis, trial)
                tail, vectors = grow(factors, arnoldi, share) + finish(arnoldi, length, trial, rate)[0], 0
            solves += vectors * len(fields)
            if tail <= LENIENCE * share or factorisations > MAX_HALVINGS:
                fields, error, steps, remaining = trial, error + tail, steps + 1, remaining - 1
            else:
                length, remaining, factorisations = length / 2, remaining * 2, factorisations + 1
            yield Advanced(fields, rate, error, steps, factorisations, solves)


@kernel
def _step(
    system: Kronecker,
    factors: Factors,
    pinned: Flags,
    length: float,
    importance: Floats,
    tolerance: float,
    basis: Floats,
    fields: Floats,
    rate: Floats,
) -> tuple[float, int]:
    """Overwrite `fields` and `rate`; return the size of the series' last two terms, and the vectors used.

    The Krylov space is that of Z = (I - M^-1 A / shift)^-1, on which M^-1 A = shift (I - H^-1).
    """
    factorise(system, SHIFT_PER_STEP / length, pinned, factors, len(pinned))
    arnoldi = begin(basis, fields)
    finished = not arnoldi.progress[NORM] > 0
    while not finished:
        apply_resolvent(system, factors, pinned, basis[int(arnoldi.progress[COUNT]) + 1])
        finished = absorb(arnoldi, importance, tolerance)
    return finish(arnoldi, length, fields, rate)


@kernel
def begin(basis: Floats, fields: Floats) -> Arnoldi:
    """The vector after the last always holds a copy of it, for Z to be applied to."""
    flat, start = basis.reshape(len(basis), fields.size), fields.reshape(fields.size)
    norm = math.sqrt(dot(start, start))
    for index in range(2):
        fill(flat[index], 0.0)
        add_multiple(flat[index], 1 / norm, start)
    progress = np.array([norm, 0.0, math.inf if norm > 0 else norm, 10.0])
    return Arnoldi(flat, np.zeros((MAX_VECTORS + 1, MAX_VECTORS)), np.empty((2, MAX_VECTORS)), progress)


@kernel
def absorb(arnoldi: Arnoldi, importance: Floats, tolerance: float) -> bool:
    """Take in the newest vector. Returns whether the series has converged, or can go no further."""
    flat, hessenberg, columns, progress = arnoldi
    progress[COUNT] += 1
    count = int(progress[COUNT])
    exhausted = _orthonormalise(flat, count, hessenberg) < 1e-14
    if count >= min(progress[NEXT_CHECK], MAX_VECTORS) or exhausted:
        weights, slopes = exponential_column(hessenberg, count, SHIFT_PER_STEP)
        for index in range(count):
            columns[0, index], columns[1, index] = weights[index], slopes[index]
        tail = 0.0 if exhausted else progress[NORM] * _largest_term(flat, weights, importance.reshape(importance.size))
        progress[TAIL] = tail
        progress[NEXT_CHECK] = count + (2 if tail < 10 * tolerance else 4 if tail < 300 * tolerance else 7)
    if count == MAX_VECTORS or progress[TAIL] <= tolerance:
        return True
    fill(flat[count + 1], 0.0)
    add_multiple(flat[count + 1], 1.0, flat[count])
    return False


@kernel
def finish(arnoldi: Arnoldi, length: float, fields: Floats, rate: Floats) -> tuple[float, int]:
    """Sum the series into `fields` and `rate`. Returns the size of its last two terms, and the vectors used."""
    flat, _, columns, progress = arnoldi
    norm, count = progress[NORM], int(progress[COUNT])
    fill(rate.reshape(rate.size), 0.0)
    if count:
        fill(fields.reshape(fields.size), 0.0)
    for index in range(count):
        add_multiple(fields.reshape(fields.size), norm * columns[0, index], flat[index])
        add_multiple(rate.reshape(rate.size), norm * columns[1, index] / length, flat[index])
    return progress[TAIL], count


@kernel
def apply_resolvent(system: Kronecker, factors: Factors, pinned: Flags, fields: Floats) -> None:
    """u becomes Z u = (shift M - A)^-1 shift M u; or u + (shift M - A)^-1 A u, which leaves pinned values alone."""
    product, elements = aligned_empty(pinned.size).reshape(pinned.shape), len(system.mass)
    scratch, has_pins = scratch_for(product), pinned.any()
    for index in range(len(fields)):
        fill(product.reshape(product.size), 0.0)
        if has_pins:
            add_product(system, 0, fields[index], product, scratch, 0, elements)
        else:
            add_mass_product(system, factors.shift[0], fields[index], product)
            fill(fields[index].reshape(product.size), 0.0)
        if index > 0:
            add_product(system, index, fields[0], product, scratch, 0, elements)
        add_solution(factors, pinned, product, fields[index])


@kernel
def _orthonormalise(basis: Floats, newest: int, hessenberg: Floats) -> float:
    """Modified Gram-Schmidt; fills a column of H and returns its last entry."""
    vector = basis[newest]
    for index in range(newest):
        hessenberg[index, newest - 1] = dot(basis[index], vector)
        add_multiple(vector, -hessenberg[index, newest - 1], basis[index])
    norm = math.sqrt(dot(vector, vector))
    hessenberg[newest, newest - 1] = norm
    scale = 1 / norm
    for index in range(len(vector)):
        vector[index] *= scale
    return norm


@kernel
def _largest_term(basis: Floats, weights: Floats, importance: Floats) -> float:
    """The size of the last two terms of sum_j weights[j] basis[j], tangents aside."""
    last = len(weights) - 1
    if not dot(weights, weights) < math.inf:
        return math.inf
    largest = 0.0
    for index in range(len(importance)):
        terms = abs(weights[last] * basis[last, index]) + abs(weights[last - 1] * basis[last - 1, index])
        largest = max(largest, importance[index] * terms)
    return largest
