"""The joint law of a basket's assets: their margins, and what ties them."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.schema.base import Frozen, NotBoolean, fold_type, refuse
from engine.schema.levy import LevyModel
from engine.schema.models import BlackScholes, Correlation

MAX_ASSETS = 4
MAX_COPULA_ASSETS = 3
_ROUNDING = 1e-10  # that a correlation matrix may carry from the program that wrote it

Margin = Annotated[BlackScholes | LevyModel, Field(discriminator="type"), BeforeValidator(fold_type)]
Correlations = Annotated[tuple[Correlation, ...], Field(max_length=MAX_ASSETS)]


class IndependentJumps(Frozen):
    """No two assets ever jump at once."""

    type: Literal["independent"]


class Clayton(Frozen):
    """The Lévy copula F(u) = 2^(2 - d) (sum |u_i|^-theta)^(-1/theta) x (eta if prod u_i >= 0, else eta - 1)."""

    type: Literal["clayton"]
    theta: Annotated[float, Field(ge=0.05, le=100), NotBoolean] = Field(
        description="The tie between the sizes of jumps, with no unit: next to none at 0.05, almost complete at 100."
    )
    eta: Annotated[float, Field(ge=0, le=1), NotBoolean] = Field(
        description="The chance that a joint jump's signs have a positive product: for two assets, that they agree."
    )


JumpDependence = Annotated[IndependentJumps | Clayton, Field(discriminator="type"), BeforeValidator(fold_type)]


class BasketModel(Frozen):
    """Each asset's own model, the correlation of their diffusions, and the dependence of their jumps."""

    assets: tuple[Margin, ...] = Field(min_length=2, max_length=MAX_ASSETS, description="In the order of the spots.")
    correlation: tuple[Correlations, ...] | None = Field(
        None,
        max_length=MAX_ASSETS,
        description="Correlations of the diffusions alone, a row for each asset. The default is none.",
    )
    jump_dependence: JumpDependence = Field(
        IndependentJumps(type="independent"), description="What ties the jumps. The default is `independent`."
    )

    @model_validator(mode="after")
    def _is_a_joint_law(self) -> Self:
        count = len(self.assets)
        if isinstance(self.jump_dependence, Clayton) and count > MAX_COPULA_ASSETS:
            message = f"clayton ties at most {MAX_COPULA_ASSETS} assets, not {count}; use independent"
            refuse(("jump_dependence", "type"), message, "clayton", "unsupported")
        if self.correlation is not None:
            _require_symmetry(self.correlation, count)
            _require_semi_definite(self.correlation)
        return self

    @property
    def correlation_matrix(self) -> tuple[tuple[float, ...], ...]:
        """The matrix given, or the identity."""
        indices = range(len(self.assets))
        return self.correlation or tuple(tuple(float(row == column) for column in indices) for row in indices)


def _require_symmetry(matrix: tuple[Correlations, ...], count: int) -> None:
    if len(matrix) != count:
        refuse(("correlation",), f"must have a row for each of the {count} assets, not {len(matrix)}", None)
    for row, entries in enumerate(matrix):
        if len(entries) != count:
            refuse(("correlation", row), f"must have an entry for each of the {count} assets, not {len(entries)}", None)
        if entries[row] < 1 - _ROUNDING:
            message = "must be 1, as it is on the diagonal; send correlations, not covariances"
            refuse(("correlation", row, row), message, entries[row])
        for column in range(row):
            if abs(entries[column] - (mirror := matrix[column][row])) > _ROUNDING:
                message = f"must equal correlation[{column}][{row}] ({mirror:g}), as the matrix is symmetric"
                refuse(("correlation", row, column), message, entries[column])


def _require_semi_definite(matrix: tuple[Correlations, ...]) -> None:
    """By Cholesky's factors, with the diagonal raised a little so that a singular matrix passes."""
    factor: list[list[float]] = []
    for row, entries in enumerate(matrix):
        line: list[float] = []
        for earlier, entry in zip(factor, entries, strict=False):
            line.append((entry - sum(a * b for a, b in zip(line, earlier, strict=False))) / earlier[-1])
        pivot = 1 + 10 * _ROUNDING - sum(entry**2 for entry in line)
        if pivot <= 0:
            message = (
                f"must be positive semi-definite, but no {row + 1} assets can have the correlations of the first "
                f"{row + 1} rows; shrink the entries off the diagonal towards 0"
            )
            refuse(("correlation",), message, None)
        factor.append([*line, math.sqrt(pivot)])
