"""Which requests one solve can serve."""

from collections.abc import Hashable, Sequence

from engine.schema.instruments.terms import per_scale
from engine.schema.outputs import Outputs
from engine.schema.request import PriceRequest
from engine.schema.starting_models import TABLES

_SHAREABLE_OUTPUTS = [tuple(vars(Outputs(sensitivities=wanted)).values()) for wanted in (False, True)]


def shared_solves(requests: Sequence[PriceRequest]) -> list[list[int]]:
    """Group the positions of requests that share a solve. Splitting a group costs time, never accuracy."""
    groups: dict[Hashable, list[int]] = {}
    for index, request in enumerate(requests):
        groups.setdefault(solve_key(request.canonical()), []).append(index)
    return list(groups.values())


def solve_key(request: PriceRequest) -> Hashable:
    """Equal for canonical requests that are one problem in units of the strike, whatever their spots.

    It holds the fields' values, which hash and compare several times faster than the models that have them.
    """
    market, model, instrument = request.market, request.model, request.instrument
    outputs, settings = tuple(vars(request.outputs).values()), vars(request.solver) | {"tolerance": None}
    if outputs not in _SHAREABLE_OUTPUTS or settings["method"] == "dwr":  # whose mesh is for one spot
        return request
    scale, dividends = instrument.scale, None
    if market.dividends:
        dividends = tuple((dividend.time, per_scale(dividend.amount, scale)) for dividend in market.dividends)
    return (
        (*vars(model).values(), market.rate, market.dividend_yield, dividends),
        (scale, instrument.unit) if model.type in TABLES or settings["greek_tolerances"] else None,
        instrument.shape(market.spot),
        (*settings.values(), outputs),
    )
