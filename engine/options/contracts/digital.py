"""Cash-or-nothing options."""

from dataclasses import replace

from engine.options.contracts import vanilla
from engine.options.contracts.claim import Contract, Payoff
from engine.schema.instruments import Digital
from engine.schema.request import PriceRequest


def contract(terms: Digital, request: PriceRequest) -> Contract:
    return Contract([(1.0, replace(vanilla.claim_of(terms, request), payoff=Payoff(terms.side, 0.0, 1.0)))])
