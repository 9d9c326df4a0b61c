"""The data of u_t - div(A grad u) + b . grad u + c u = f. Each function takes arrays of x and y."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Flags, Floats

Values = Floats | float
Data = Callable[[float, Floats, Floats], Values]  # of time, x and y


def nothing(time: float, x: Floats, y: Floats) -> float:
    return 0.0


@dataclass(frozen=True)
class Equation:
    """A boundary edge whose midpoint `is_dirichlet` has u = `dirichlet`. The others have A grad u . n = `neumann`."""

    diffusion: Callable[[Floats, Floats], tuple[Values, Values, Values]]  # A_xx, A_xy, A_yy
    convection: Callable[[Floats, Floats], tuple[Values, Values]]
    reaction: Callable[[Floats, Floats], Values]
    is_dirichlet: Callable[[Floats, Floats], Flags] = lambda x, y: np.ones(x.shape, bool)
    dirichlet: Data = nothing
    neumann: Data = nothing
    source: Data = nothing

    def diffusion_matrices(self, x: Floats, y: Floats) -> Floats:
        """(..., 2, 2)."""
        xx, xy, yy = self.diffusion(x, y)
        return stacked((xx, xy, xy, yy), x.shape).reshape(*x.shape, 2, 2)

    def velocities(self, x: Floats, y: Floats) -> Floats:
        """(..., 2)."""
        return stacked(self.convection(x, y), x.shape)

    def adjoint(self, step: float) -> "Equation":
        """The formal adjoint, with no data. div b is a central difference over `step`."""
        return replace(
            self,
            convection=lambda x, y: tuple(-part for part in self.convection(x, y)),  # type: ignore[arg-type, return-value]
            reaction=lambda x, y: self.reaction(x, y) - divergence(self.velocities, x, y, step),
            dirichlet=nothing,
            neumann=nothing,
            source=nothing,
        )


def stacked(parts: Sequence[Values], shape: tuple[int, ...]) -> Floats:
    """Arrays of one shape, or constants, along a new last axis."""
    values = np.empty((*shape, len(parts)))
    for index, part in enumerate(parts):
        values[..., index] = part
    return values


def divergence(field: Callable[[Floats, Floats], Floats], x: Floats, y: Floats, step: float) -> Floats:
    """Along the field's last axis, by central differences."""
    in_x, in_y = field(x + step, y) - field(x - step, y), field(x, y + step) - field(x, y - step)
    return (in_x[..., 0] + in_y[..., 1]) / (2 * step)
