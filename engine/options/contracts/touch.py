"""One-touches and no-touches."""

from engine.options.contracts.claim import CASH, NOTHING, Claim, Contract, Forward
from engine.options.contracts.watching import knocked_out
from engine.schema.base import years
from engine.schema.instruments import Touch
from engine.schema.instruments.watching import is_touched_today
from engine.schema.request import PriceRequest


def contract(terms: Touch, request: PriceRequest) -> Contract:
    market, expiry = request.market, years(terms.expiry)
    is_hit = terms.touched or is_touched_today(terms)
    if is_hit or terms.monitoring_times == ():  # the outcome is known
        is_owed = is_hit == (terms.pays_on == "touch") and not (terms.touched and terms.paid == "at_touch")
        return Contract([(1.0, Forward.under(market, float(is_owed), expiry if terms.paid == "at_expiry" else 0.0))])
    if terms.paid == "at_touch":
        return Contract([(1.0, knocked_out(Claim.under(market, terms.scale, NOTHING, expiry), terms, rebate=1.0))])
    no_touch = knocked_out(Claim.under(market, terms.scale, CASH, expiry), terms)
    if terms.pays_on == "no_touch":
        return Contract([(1.0, no_touch)])
    return Contract([(1.0, Forward.under(market, 1.0, expiry)), (-1.0, no_touch)])
