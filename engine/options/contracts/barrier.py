"""Knock-outs and knock-ins."""

import math
from dataclasses import replace

from engine.options.contracts import vanilla
from engine.options.contracts.claim import Contract
from engine.schema.instruments import Barrier
from engine.schema.request import PriceRequest


def contract(terms: Barrier, request: PriceRequest) -> Contract:
    plain, rebate = vanilla.claim_of(terms, request), terms.rebate / terms.unit
    knock_out = replace(plain, lower=(terms.lower or 0.0) / terms.scale, upper=(terms.upper or math.inf) / terms.scale)
    if terms.knock == "out":
        return Contract([(1.0, replace(knock_out, rebate=rebate))])
    # A knock-in is the plain option, except that paths which never touch get the rebate in place of the payoff.
    return Contract([(1.0, plain), (-1.0, replace(knock_out, payoff=replace(plain.payoff, cash=-rebate)))])
