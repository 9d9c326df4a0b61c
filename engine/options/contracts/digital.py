"""Cash-or-nothing and asset-or-nothing options."""

from dataclasses import replace

from engine.options.contracts import vanilla
from engine.options.contracts.claim import Contract, Payoff
from engine.schema.instruments import Digital
from engine.schema.request import PriceRequest


def contract(terms: Digital, request: PriceRequest) -> Contract:
    plain = vanilla.claim_of(terms, request)
    cash = replace(plain, payoff=Payoff(terms.side, 0.0, 1.0))
    # The asset is the strike in cash, plus a call or less a put.
    return Contract([(1.0, cash)] if terms.pays == "cash" else [(1.0, cash), (float(terms.side), plain)])
