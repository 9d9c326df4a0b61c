"""The direct solver for a sparse matrix: the storage of its factors, and their renewal when pins change."""

import numpy as np
from scipy.sparse import csr_array, eye_array

from engine.arrays import Flags, Floats, Indices, Integers
from engine.jit import kernel
from engine.solvers.simd.intrinsics import LANES
from engine.solvers.simd.vectors import aligned_empty
from engine.solvers.sparse import multifrontal
from engine.solvers.sparse.elimination import FrontTree, front_tree
from engine.solvers.sparse.system import NoConvergence, Spend, uncounted

# Sparse work waits on memory. These are the dense operations that take as long.
FLOPS_PER_FACTOR_ENTRY = 2000.0  # to find an order and compute L and U, for each of their non-zeros
_FLOPS_TO_FACTORISE, _FLOPS_TO_SUBSTITUTE = 150.0, 10.0  # for each entry of the dense panels, given the order

_MOST_KEPT = 6_000_000  # entries of the Schur complements: 48 MB
_MOST_DOUBLES = 10_000_000  # entries of the factors; more are kept in single precision, and their solves are refined
_PRECISION, _MOST_REFINEMENTS = 1e-12, 10
_FRONTS_AT_A_TIME = 1000


class SparseLu:
    """The factors of a matrix whose pinned unknowns are given, and not solved for.

    The matrices are a mass plus an elliptic operator, so diagonal pivots serve. A `tree` spares finding one; its graph
    must have every entry of the matrix. If the pins `will_change`, what lets most of the factors stand is kept.
    """

    def __init__(
        self,
        matrix: csr_array,
        pinned: Flags,
        tree: FrontTree | None = None,
        spend: Spend = uncounted,
        *,
        will_change: bool = False,
    ) -> None:
        if tree is None:
            tree = front_tree(abs(matrix) + abs(matrix.T) + eye_array(len(pinned), format="csr"))
        self._tree = (tree[0], tree[1], tree[2], tree[3])
        self.pinned = pinned
        self._spend = spend
        borders = np.diff(tree.starts) - tree.pivots
        self._widths, margins = (-(-counts // LANES) * LANES for counts in (tree.pivots, borders))
        self._lengths = self._widths * (self._widths + 2 * margins)
        self._panel_starts = np.concatenate([[0], np.cumsum(self._lengths // LANES)])
        self._entries = int(self._lengths.sum())
        self._rounded = matrix if self._entries > _MOST_DOUBLES else None  # the matrix, if its factors are rounded
        self._panels = _on_cache_lines(self._panel_starts[-1], LANES if self._rounded is None else LANES // 2)
        side = int((self._widths + margins).max() + LANES) | LANES  # an odd multiple spreads rows over the cache
        self._vector = np.zeros((1, side))
        self._front = _on_cache_lines(side, side)
        passed = borders**2 + LANES  # a vector store spills past the last row
        self._keeps_updates = will_change and passed.sum() <= _MOST_KEPT
        self._update_starts: Integers = (
            np.cumsum(passed) - passed if self._keeps_updates else _stacked(passed, tree.eldest)
        )
        self._updates = np.empty((1, (self._update_starts + passed).max()))
        self._rows_and_columns = (_compressed(matrix), _compressed(matrix.tocsc()))
        self._factorise(np.arange(len(borders)))
        if not will_change:
            del self._rows_and_columns, self._updates, self._front

    def repin(self, pinned: Flags) -> None:
        stale = _stale_fronts(self._tree, pinned != self.pinned)
        if len(stale) and not self._keeps_updates:
            stale = np.arange(len(self._widths))
        self.pinned = pinned
        self._factorise(stale)

    @property
    def has_positive_pivots(self) -> bool:
        """For a symmetric matrix, whether it is positive definite: the diagonal blocks have positive leading minors."""
        counts = self._widths // LANES
        fronts = np.repeat(np.arange(len(counts)), counts)
        before = np.arange(len(fronts)) - (np.cumsum(counts) - counts)[fronts]  # blocks before it in its front
        sizes = (self._lengths // self._widths + self._widths)[fronts] // 2
        ends = self._panel_starts[fronts + 1] - before * sizes + LANES * before * (before - 1) // 2
        blocks = self._panels[ends[:, None] + np.arange(-LANES, 0)]
        blocks = blocks if self._rounded is None else blocks.view(np.float32).astype(float)
        return all((np.linalg.slogdet(blocks[:, :size, :size]).sign > 0).all() for size in range(1, LANES + 1))

    def complete(self, right_side: Floats, field: Floats) -> None:
        """Solve for the free entries of `field`, given its pinned ones."""
        self._substitute(np.array(right_side, float), field)
        if self._rounded is None:
            return
        scale = earlier = np.abs(field).max()
        for _ in range(_MOST_REFINEMENTS):
            self._substitute(right_side - self._rounded @ field, correction := np.zeros_like(field))
            field += correction
            size = np.abs(correction).max()
            if not size * size > _PRECISION * scale * earlier:  # the next would be smaller by size / earlier
                return
            earlier = size
        raise NoConvergence

    def solve(self, right_side: Floats) -> Floats:
        """With zero at the pins."""
        solution = np.zeros(len(right_side))
        self.complete(right_side, solution)
        return solution

    def _substitute(self, known: Floats, field: Floats) -> None:
        multifrontal.substitute(self._tree, self._panels, self._panel_starts, self.pinned, known, field, self._vector)
        self._spend(_FLOPS_TO_SUBSTITUTE * self._entries)

    def _factorise(self, stale: Integers) -> None:
        storage = self._panels, self._panel_starts, self._updates, self._update_starts, self._front
        rows, columns = self._rows_and_columns
        for first in range(0, len(stale), _FRONTS_AT_A_TIME):
            fronts = stale[first : first + _FRONTS_AT_A_TIME]
            multifrontal.factorise(self._tree, rows, columns, self.pinned, fronts, *storage)
            self._spend(_FLOPS_TO_FACTORISE * self._lengths[fronts].sum())


def _compressed(matrix: csr_array) -> tuple[Indices, Indices, Floats]:
    return matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False), matrix.data


def _on_cache_lines(rows: int, columns: int) -> Floats:
    return aligned_empty(int(rows * columns)).reshape(rows, columns)


@kernel
def _stacked(lengths: Integers, eldest: Integers) -> Integers:
    """Where each front's update starts, if it takes the place of its children's."""
    starts = np.full(len(lengths), 0)
    for front in range(1, len(lengths)):
        starts[front] = starts[eldest[front]] if eldest[front] < front else starts[front - 1] + lengths[front - 1]
    return starts


@kernel
def _stale_fronts(tree: multifrontal.Tree, changed: Flags) -> Integers:
    """Those with a changed pivot, and their ancestors."""
    unknowns, starts, pivots, eldest = tree
    stale, count = np.full(len(pivots), 0), 0
    for front in range(len(pivots)):
        is_stale = count > 0 and stale[count - 1] >= eldest[front]
        for place in range(starts[front], starts[front] + pivots[front]):
            is_stale |= changed[unknowns[place]]
        if is_stale:
            stale[count], count = front, count + 1
    return stale[:count]
