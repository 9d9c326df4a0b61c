"""A batch of prices: its request and result, and how it is cut into parts for the workers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field, WrapValidator, create_model

from engine import PriceRequest, PriceResult, shared_solves
from engine.schema.base import Frozen
from engine.schema.models import LocalVol
from engine.schema.outputs import SURFACE_SPOTS, SURFACE_VARIANCES
from workers.batch_defaults import BatchDefaults, Sections
from workers.problems import Fault, Problem, ProblemError

MAX_REQUESTS = 10_000
MAX_EXTRA_NUMBERS = 5_000_000  # about 100 MB of JSON, which is stored and sent whole
NUMBERS_IN_A_MESH = 500_000  # at its largest
FEWEST_PARTS = 64  # enough to keep a cluster busy to the end
MOST_SOLVES_A_PART = 16  # few enough that a single price soon gets its turn

_FIELDS: dict[str, Any] = {
    name: (field.annotation, field) for name, field in (PriceRequest.model_fields | BatchDefaults.model_fields).items()
}
PartialRequest: Any = create_model(
    "PartialRequest",
    __base__=Frozen,
    __doc__="A body of /price that leaves sections to the batch's `defaults`.",
    **_FIELDS,
)
# Documented as a request but passed on as written, for `plan_batch` to check.
Unchecked = Annotated[PriceRequest | PartialRequest, WrapValidator(lambda document, _: document)]


class BatchRequest(Frozen):
    """Many contracts to price. Each is checked on its own, so an invalid one fails alone."""

    requests: list[Unchecked] = Field(min_length=1, max_length=MAX_REQUESTS, description="Bodies of /price.")
    defaults: BatchDefaults | None = Field(None, description="Sent, checked and stored once, however large.")


class BatchItem(Frozen):
    """The outcome of one request: exactly one of the two fields is null."""

    result: PriceResult | None
    error: Problem | None

    @classmethod
    def of(cls, outcome: PriceResult | Problem) -> "BatchItem":
        return cls(result=None, error=outcome) if isinstance(outcome, Problem) else cls(result=outcome, error=None)


class BatchResult(Frozen):
    """The answer to a BatchRequest."""

    items: tuple[BatchItem, ...] = Field(description="In the order of the requests.")


@dataclass(frozen=True)
class Plan:
    """A batch sorted into refusals and work, both keyed by position in the batch."""

    refused: dict[int, Problem]
    parts: list[dict[int, PriceRequest]]


def plan_batch(documents: Sequence[object], defaults: BatchDefaults | None = None) -> Plan:
    """Validate each request, and cut the valid ones into parts that keep every shared solve whole."""
    sections = Sections(defaults)
    refused: dict[int, Problem] = {}
    valid: dict[int, PriceRequest] = {}
    for position, document in enumerate(documents):
        try:
            valid[position] = sections.request(document, position)
        except ProblemError as refusal:
            refused[position] = refusal.problem
    _require_a_result_that_fits(list(valid.values()))

    entries = list(valid.items())
    solves = shared_solves(list(valid.values()))
    size = min(max(len(solves) // FEWEST_PARTS, 1), MOST_SOLVES_A_PART)
    parts = [
        dict(entries[index] for solve in solves[start : start + size] for index in solve)
        for start in range(0, len(solves), size)
    ]
    return Plan(refused, parts)


def _require_a_result_that_fits(requests: Sequence[PriceRequest]) -> None:
    numbers = 0
    for request in requests:
        numbers += 14 * len(request.outputs.ladder or ())  # a spot, a flag, and the price and Greeks with errors
        numbers += NUMBERS_IN_A_MESH * request.outputs.mesh
        if request.outputs.vega_map and isinstance(request.model, LocalVol):
            numbers += len(request.model.times) * len(request.model.spots)
        if axes := request.outputs.surface:
            numbers += len(axes.spots or range(SURFACE_SPOTS)) * len(axes.variances or range(SURFACE_VARIANCES))
    if numbers > MAX_EXTRA_NUMBERS:
        detail = f"The extra outputs may come to {numbers:,} numbers, and a batch may hold {MAX_EXTRA_NUMBERS:,}."
        raise ProblemError(Fault.TOO_LARGE.problem(f"{detail} Split the batch."))
