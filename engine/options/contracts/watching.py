"""A corridor whose edges end a claim."""

import math
from dataclasses import replace

from engine.options.contracts.claim import Claim
from engine.options.contracts.events import CARRY_ON, Observation, Outcome
from engine.schema.instruments.schedule import in_years
from engine.schema.instruments.watching import Watched


def knocked_out(claim: Claim, terms: Watched, rebate: float = 0.0) -> Claim:
    """The same claim, except that a touch ends it and pays the rebate at once."""
    lower, upper = (terms.lower or 0.0) / terms.scale, (terms.upper or math.inf) / terms.scale
    if terms.monitoring_times is None:
        return replace(claim, lower=lower, upper=upper, rebate=rebate)
    check = Observation.at([lower, upper], lambda spot: [CARRY_ON if lower < spot < upper else Outcome(rebate)])
    return replace(claim, events=tuple((time, check) for time in in_years(terms.monitoring_times)), event_cash=rebate)
