"""Meets the Greeks' aims with a method that refines for the value alone, by asking it for a better value."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.options.contracts.claim import Claim
from engine.options.query import GREEKS, Answer, Query

Method = Callable[[Claim, Any, Query, Context], Answer]  # the second argument is the dynamics that it is listed with

_MOST_ROUNDS = 5
_MOST_EXCESS = 10.0  # that one round tries to remove
_AIM = 0.5  # of the error allowed


def tightened(method: Method, claim: Claim, model: Any, query: Query, context: Context, *, cheap: bool) -> Answer:
    """Only a `cheap` method is run again for the default aims. Any is, for tolerances that the request gave."""
    best = latest = method(claim, model, query, context)
    for _ in range(_MOST_ROUNDS):
        excess = _excess(latest, query, cheap)
        if not excess.max() > 1 or (latest.errors > query.tolerances).any():
            break
        wanted = np.where(excess > 1, _AIM * latest.errors / np.minimum(excess, _MOST_EXCESS), query.tolerances)
        latest = method(claim, model, replace(query, tolerances=np.maximum(wanted, 1e-300)), context.part(1.0, 0.0))
        if (latest.errors <= query.tolerances).all() and _excess(latest, query, cheap).max() < excess.max():
            best = latest
        else:
            return replace(best, limit=latest.limit or best.limit)
        if (latest.errors > wanted).any():
            break
    return best


def _excess(answer: Answer, query: Query, cheap: bool) -> Floats:
    """For each spot, the largest of its Greeks' errors over what is allowed."""
    if not (aims := query.greek_aims):
        return np.zeros(1)
    allowed = aims.allowed(query.spots, answer.table[:, GREEKS]) if cheap else aims.binding
    excess: Floats = (answer.greek_errors / allowed).max(axis=1)
    return excess
