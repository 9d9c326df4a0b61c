"""Knock-outs and knock-ins."""

from dataclasses import replace

from engine.options.contracts import vanilla
from engine.options.contracts.claim import Contract, Forward
from engine.options.contracts.watching import knocked_out
from engine.schema.instruments import Barrier
from engine.schema.instruments.watching import is_touched_today
from engine.schema.request import PriceRequest


def contract(terms: Barrier, request: PriceRequest) -> Contract:
    plain = vanilla.claim_of(terms, request)
    rebate = terms.rebate / terms.unit
    if terms.touched or is_touched_today(terms):
        paid_now = Forward.under(request.market, 0.0 if terms.touched else rebate, 0.0)
        return Contract([(1.0, paid_now if terms.knock == "out" else plain)])
    if terms.knock == "out":
        return Contract([(1.0, knocked_out(plain, terms, rebate))])
    # A knock-in is the plain option, except that paths which never touch get the rebate in place of the payoff.
    untouched = knocked_out(replace(plain, payoff=replace(plain.payoff, cash=-rebate)), terms)
    return Contract([(1.0, plain), (-1.0, untouched)])
