"""The sections that a batch gives once for all its requests. No request pays again for their size."""

from collections.abc import Container

from engine import PriceRequest
from engine.schema.base import Frozen
from engine.schema.errors import FieldError
from engine.schema.market import Market
from engine.schema.models import Model
from engine.schema.sections import SharingRequest, hashed_once
from engine.schema.solver import Solver
from workers.problems import ProblemError, invalid, validated


class BatchDefaults(Frozen):
    """Sections for the requests that leave them out. A request's own section replaces the default whole."""

    market: Market | None = None
    model: Model | None = None
    solver: Solver | None = None


class Sections:
    """Checked defaults, from which the requests of a batch are completed."""

    def __init__(self, defaults: BatchDefaults | None = None) -> None:
        self._sections = {name: hashed_once(section) for name, section in defaults or () if section}

    def request(self, document: object, position: int) -> PriceRequest:
        """Raises ProblemError, which names each field where it was written: in the request, or in the defaults."""
        place = ("requests", position)
        if not (self._sections and isinstance(document, dict)):
            return validated(PriceRequest, document, place)
        taken = {name: section for name, section in self._sections.items() if document.get(name) is None}
        try:
            return validated(SharingRequest, document | taken, place)
        except ProblemError as refusal:
            raise invalid(*(_as_written(error, taken) for error in refusal.problem.errors)) from None


def _as_written(error: FieldError, taken: Container[str]) -> FieldError:
    path = error.field.partition(".")[2]
    is_default = path.partition(".")[0] in taken
    return FieldError(field=f"defaults.{path}", message=error.message) if is_default else error
