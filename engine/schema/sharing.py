"""Which requests one solve can serve."""

from collections.abc import Hashable, Sequence

from engine.schema.instruments.terms import per_scale
from engine.schema.outputs import Outputs
from engine.schema.request import PriceRequest
from engine.schema.starting_models import TABLES

_SHORTEST_CHAIN = 16  # strikes; fewer are quicker one by one
_SHAREABLE_OUTPUTS = [tuple(vars(Outputs(sensitivities=wanted)).values()) for wanted in (False, True)]


def shared_solves(requests: Sequence[PriceRequest]) -> list[list[int]]:
    """Group the positions of requests that share solves. Splitting a group costs time, never accuracy."""
    return [sorted(index for group in chain for index in group) for chain in chains_of(requests)]


def chains_of(requests: Sequence[PriceRequest]) -> list[list[list[int]]]:
    """The positions of requests, in groups that are one problem.

    Many groups of vanillas that differ only in the size of their dividends over the strike make one chain. Any other
    group is a chain by itself.
    """
    groups: dict[Hashable, list[int]] = {}
    for index, request in enumerate(requests):
        groups.setdefault(solve_key(request.canonical()), []).append(index)
    alike: dict[Hashable, list[list[int]]] = {}
    for key, group in groups.items():
        first = requests[group[0]].canonical()
        may_join = first.market.dividends and first.instrument.type == "vanilla"
        alike.setdefault((solve_key(first, any_size=True),) if may_join else key, []).append(group)
    chains = []
    for own in alike.values():
        chains += [own] if len(own) >= _SHORTEST_CHAIN else [[group] for group in own]
    return chains


def solve_key(request: PriceRequest, *, any_size: bool = False) -> Hashable:
    """Equal for canonical requests that are one problem in units of the strike, whatever their spots.

    With `any_size`, only the dividends' dates and proportions count.
    It holds the fields' values, which hash and compare several times faster than the models that have them.
    """
    market, model, instrument = request.market, request.model, request.instrument
    outputs = tuple(vars(request.outputs).values())
    settings = vars(request.solver) | {"tolerance": None}
    if outputs not in _SHAREABLE_OUTPUTS or settings["method"] == "dwr":  # whose mesh is for one spot
        return request
    scale, dividends = instrument.scale, None
    if market.dividends:
        unit = market.dividends[0].amount if any_size else scale
        dividends = tuple((dividend.time, per_scale(dividend.amount, unit)) for dividend in market.dividends)
    return (
        (*vars(model).values(), market.rate, market.dividend_yield, dividends),
        (scale, instrument.unit) if model.type in TABLES else None,
        instrument.shape(market.spot),
        (*settings.values(), outputs),
    )
