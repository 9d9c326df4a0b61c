"""One discretisation of a basket, and its coarser neighbours."""

from typing import NamedTuple

from engine.schema.basket_solver import count_unknowns

COARSENING = 1.5  # between a plan and each neighbour


class Plan(NamedTuple):
    """Cells and steps are multiples of 3, and ratios are even, so that the neighbours are whole."""

    method: str
    cells: tuple[int, ...]  # of the coarse grid, which for `pde` is the only one
    ratios: tuple[int, ...]  # fine cells to a coarse one
    steps: int
    fineness: float  # of the copula's quadrature
    square: bool = False  # whether two axes have one spacing, and so are refined as one

    @property
    def unknowns(self) -> int:
        return count_unknowns(self.method, self.cells, self.ratios)

    def neighbours(self) -> list[tuple["Plan", "Plan"]]:
        """Pairs that differ along one axis, for each; then in time, in the coarse scale, and in the copula."""
        axes, fewer = range(len(self.cells)), tuple(2 * cells // 3 for cells in self.cells)
        if self.square:
            base = self._replace(cells=fewer)
            along = [self, base]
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


def _with(entries: tuple[int, ...], index: int, entry: int) -> tuple[int, ...]:
    return (*entries[:index], entry, *entries[index + 1 :])
