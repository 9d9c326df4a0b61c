"""How a basket's price is to be computed, and what its grids weigh."""

import math
from typing import Annotated, Literal

from pydantic import Field

from engine.schema.base import AnyCase, Frozen, NotBoolean, refuse

FEWEST_CELLS = 12  # along an axis of the coarsest grid that is ever tried
MEGABYTE = 2**20

# Peak bytes for each unknown. A European on one grid takes all its steps at once, and so keeps fewer arrays.
_BYTES_AT_ONCE = 28
_BYTES_STEP_BY_STEP = 136

# By the number of assets, for one level of wavelets on twice the fewest cells. Four assets would need gigabytes.
LEAST_WAVELET_MEGABYTES = {2: 3, 3: 52}


class BasketSolver(Frozen):
    """How accurate the price must be, and how to get there."""

    tolerance: Annotated[float, Field(gt=0), NotBoolean] | None = Field(
        None,
        description="Bound on the absolute error of the price, in the currency of the spots. "
        "The default is 1e-4 of the largest spot.",
    )
    method: Annotated[Literal["auto", "pde", "two_scale", "combination", "wavelet"], AnyCase] = Field(
        "auto",
        description="`auto` takes the cheapest method whose estimate meets the tolerance. "
        "`wavelet` is for two or three assets.",
    )
    work_budget: Annotated[float, Field(gt=0, le=20_000), NotBoolean] = Field(
        500.0,
        description="Refinement stops before it spends more than this, in billions of floating-point operations.",
    )
    memory_budget: Annotated[float, Field(ge=1, le=2000), NotBoolean] = Field(
        300.0, description="No grid that needs more than this is allocated, in megabytes."
    )
    degree: Annotated[Literal[1, 3], NotBoolean] = Field(
        3, description="Of the elements: cubic splines, or linear, which need finer grids."
    )

    def require_room(self, assets: int, *, american: bool) -> None:
        """Refuse a method whose coarsest grids are already past the memory budget."""
        method = "pde" if self.method == "auto" else self.method
        unknowns = count_unknowns(method, (FEWEST_CELLS,) * assets, (2,) * assets)
        needed = math.ceil(grid_bytes(method, unknowns, american=american) / MEGABYTE)
        if method == "wavelet":
            needed = LEAST_WAVELET_MEGABYTES[assets]
        if needed > self.memory_budget:
            message = f"is below the {needed} MB that the coarsest grids of {method} take on {assets} assets; raise it"
            refuse(("solver", "memory_budget"), message, self.memory_budget, "unsupported")


def fine_grids(method: str, ratios: tuple[int, ...]) -> list[tuple[int, ...]]:
    """For each fine grid of a method, the number of its cells in one coarse cell, along each axis."""
    if method == "combination":
        axes = range(len(ratios))
        return [tuple(ratios[axis] if axis == refined else 1 for axis in axes) for refined in axes]
    return [ratios] if method in ("two_scale", "wavelet") else []


def count_unknowns(method: str, cells: tuple[int, ...], ratios: tuple[int, ...]) -> int:
    """Over the coarse grid and all the fine ones."""
    return math.prod(cells) * (1 + sum(map(math.prod, fine_grids(method, ratios))))


def grid_bytes(method: str, unknowns: int, *, american: bool) -> int:
    return unknowns * (_BYTES_AT_ONCE if method == "pde" and not american else _BYTES_STEP_BY_STEP)
