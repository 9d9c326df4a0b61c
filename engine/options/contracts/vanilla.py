"""Calls and puts."""

from engine.options.contracts.claim import Claim, Contract, Payoff
from engine.schema.base import years
from engine.schema.instruments import Option
from engine.schema.instruments.schedule import in_years
from engine.schema.request import PriceRequest


def contract(terms: Option, request: PriceRequest) -> Contract:
    return Contract([(1.0, claim_of(terms, request))])


def claim_of(terms: Option, request: PriceRequest) -> Claim:
    return Claim.under(
        request.market,
        terms.scale,
        Payoff(terms.side, terms.side, -terms.side),
        years(terms.expiry),
        american=terms.exercise == "american",
        exercise_times=in_years(terms.exercise_times)[:-1],
    )
