"""One discretisation of a basket, and its coarser neighbours."""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from engine.schema.basket_solver import FEWEST_CELLS, count_unknowns

COARSENING = 1.5  # between a plan and each neighbour
GROWTH = 2 ** (1 / 3)  # of the cells and steps, from one level to the next


class Plan(NamedTuple):
    """Cells and steps are multiples of 3, and ratios are even, so that the neighbours are whole."""

    method: str
    cells: tuple[int, ...]  # of the coarse grid, which for `pde` is the only one
    ratios: tuple[int, ...]  # fine cells to a coarse one
    steps: int
    fineness: float  # of the copula's quadrature
    square: bool = False  # whether two axes have one spacing, which the last one's level sets
    depth: int = 0  # of `wavelet`: the levels of wavelets in the coarse grid

    @property
    def unknowns(self) -> int:
        return count_unknowns(self.method, self.cells, self.ratios)

    @property
    def sizes(self) -> list[int]:
        """Fine cells along each axis."""
        return [cells * ratio for cells, ratio in zip(self.cells, self.ratios, strict=True)]

    def neighbours(self) -> list[tuple["Plan", "Plan"]]:
        """Pairs that differ along one axis, for each; then in time, in the coarse scale, and in the copula."""
        axes = range(len(self.cells))
        fewer = tuple(2 * cells // 3 for cells in self.cells)
        if self.square:
            base, along = self, [self, self._replace(cells=fewer)]
        elif self.method == "pde":
            base = self
            along = [self._replace(cells=_with(self.cells, axis, fewer[axis])) for axis in axes]
        else:
            base = self._replace(cells=fewer, ratios=tuple(3 * ratio // 2 for ratio in self.ratios))
            along = [base._replace(ratios=_with(base.ratios, axis, self.ratios[axis])) for axis in axes]
        small = along[-1]
        return [
            *((base, plan) for plan in along),
            (small, small._replace(steps=2 * self.steps // 3)),
            (self, base),
            (small, small._replace(fineness=self.fineness / COARSENING)),
        ]


def cells_at(level: int) -> int:
    """12, 15, 18, 24, 30, 36, ...: multiples of 3 that suit the FFT."""
    return FEWEST_CELLS // 4 * (4, 5, 6)[level % 3] << level // 3


def halvings_at(level: int) -> int:
    """How often those cells, and their neighbour's, can be halved: down to 12, 15 or 18."""
    return level // 3


def steps_at(level: int) -> int:
    """12, 18, 24, 30, 36, ...: multiples of 6, so that a neighbour's steps can be halved."""
    return 2 * cells_at(level - 2) if level >= 2 else 12 + 6 * level


def level_with(count_at: Callable[[int], int], least: float) -> int:
    return next(level for level in count() if count_at(level) >= least)


def _with(entries: tuple[int, ...], index: int, entry: int) -> tuple[int, ...]:
    return (*entries[:index], entry, *entries[index + 1 :])
