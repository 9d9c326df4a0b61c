"""Why something failed: a request, a job, or one item of many."""

from collections.abc import Sequence

from pydantic import Field

from engine.schema.base import Frozen
from engine.schema.errors import FieldError


class Problem(Frozen):
    """Why a request was refused, or a job or one of its items failed (RFC 9457)."""

    type: str = Field(description="Stable name of the kind of problem, such as `urn:meshprice:invalid-request`.")
    title: str = Field(description="The kind of problem, for people.")
    status: int = Field(description="The HTTP status that goes with it.")
    detail: str = Field(description="The cause and the remedy.")
    errors: tuple[FieldError, ...] = Field((), description="For an invalid request: each field at fault.")

    @classmethod
    def named(
        cls, name: str, title: str, detail: str, status: int = 422, errors: Sequence[FieldError] = ()
    ) -> "Problem":
        kind = f"urn:meshprice:{name.lower().replace('_', '-')}"
        return cls(type=kind, title=title, status=status, detail=detail, errors=tuple(errors))

    @classmethod
    def invalid(cls, errors: Sequence[FieldError]) -> "Problem":
        others = f" (and {len(errors) - 1} more)" if len(errors) > 1 else ""
        detail = f"{errors[0].field}: {errors[0].message}{others}"
        return cls.named("invalid_request", "Invalid request", detail, errors=errors)

    def lines(self) -> list[str]:
        """One for each fault."""
        return [f"{error.field}: {error.message}" for error in self.errors] or [self.detail]
