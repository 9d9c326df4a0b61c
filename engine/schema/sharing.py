"""Which requests one solve can serve."""

from collections.abc import Hashable, Sequence

from engine.schema.instruments import Barrier
from engine.schema.models import LocalVol
from engine.schema.outputs import Outputs
from engine.schema.request import PriceRequest

_SHAREABLE_OUTPUTS = (Outputs(), Outputs(sensitivities=True))


def shared_solves(requests: Sequence[PriceRequest]) -> list[list[int]]:
    """Group the positions of requests that share a solve. Splitting a group costs time, never accuracy."""
    groups: dict[Hashable, list[int]] = {}
    for index, request in enumerate(requests):
        groups.setdefault(solve_key(request.canonical()), []).append(index)
    return list(groups.values())


def solve_key(request: PriceRequest) -> Hashable:
    """Equal for canonical requests that are one problem in units of the strike, whatever their spots."""
    market, instrument, outputs = request.market, request.instrument, request.outputs
    if outputs not in _SHAREABLE_OUTPUTS or request.solver.method == "dwr":  # whose mesh is for one spot
        return request

    def per_strike(amount: float | None) -> str | None:
        return None if amount is None else f"{amount / instrument.strike:.14e}"

    barrier = None
    if isinstance(instrument, Barrier):
        barrier = (instrument.knock, *map(per_strike, (instrument.lower, instrument.upper, instrument.rebate)))
    return (
        (request.model, market.rate, market.dividend_yield),
        instrument.strike if isinstance(request.model, LocalVol) else None,  # its prices do not scale with the strike
        tuple((dividend.time, per_strike(dividend.amount)) for dividend in market.dividends),
        (instrument.type, instrument.right, instrument.expiry, instrument.exercise, instrument.exercise_times, barrier),
        (*(setting for name, setting in vars(request.solver).items() if name != "tolerance"), outputs.sensitivities),
    )
