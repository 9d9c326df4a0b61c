"""From requests to results, with one solve for each group that can share it, and a few for each chain."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from engine.arrays import Floats
from engine.context import Context, PricingError
from engine.models.catalogue import dynamics_of
from engine.models.dynamics import Dynamics
from engine.options import direct
from engine.options.chain import Chain
from engine.options.contracts.catalogue import contract_of
from engine.options.contracts.claim import Claim, Contract
from engine.options.greek_aims import NONE_GIVEN, GreekAims, Spread
from engine.options.query import Answer, Query
from engine.options.rates import TermStructure
from engine.options.report import greek_units, results_of
from engine.options.second_order import with_second_order
from engine.options.valuation import value_contract
from engine.schema.base import years
from engine.schema.models import numeric_parameters
from engine.schema.outputs import SURFACE_SPOTS, SURFACE_VARIANCES
from engine.schema.request import PriceRequest
from engine.schema.result import GREEK_NAMES, PriceResult
from engine.schema.sharing import chains_of

_POOLED_BUDGETS = 8  # a shared solve may spend this many of its requests' budgets
_KINKED = ("vanilla", "barrier", "asian")  # whose Greeks are sized as a call's; the others' are as a digital's
_NO_AXIS = np.empty(0)


def price_book(requests: Sequence[PriceRequest], context: Context) -> list[PriceResult | PricingError]:
    found = direct.by_fourier(requests, context)
    pending = [] if all(found) else [index for index, result in enumerate(found) if result is None]
    chains = chains_of([requests[index] for index in pending]) if len(pending) > 1 else [[[0]]] * len(pending)
    outcomes, done = cast(list[PriceResult | PricingError], found), 0
    for chain in chains:
        indices = [pending[at] for group in chain for at in group]
        part = context.part(done / len(pending), len(indices) / len(pending))
        groups = [[requests[pending[at]].canonical() for at in group] for group in chain]
        priced = _price_chain(groups, part) if len(groups) > 1 else _price_group(groups[0], part)
        for index, outcome in zip(indices, priced, strict=True):
            outcomes[index] = outcome
        done += len(indices)
    context.checkpoint(1.0)
    return outcomes


def _price_chain(groups: list[list[PriceRequest]], context: Context) -> list[PriceResult | PricingError]:
    """A group with a request that the chain does not serve is solved by itself."""
    try:
        found = _solve_chain([request for group in groups for request in group], context)
    except PricingError:
        found = [None] * sum(map(len, groups))
    outcomes: list[PriceResult | PricingError] = []
    for group in groups:
        served = [result for result in found[len(outcomes) :][: len(group)] if result and result.converged]
        outcomes += served if len(served) == len(group) else _price_group(group, context.part(1.0, 0.0))
    return outcomes


def _solve_chain(requests: list[PriceRequest], context: Context) -> list[PriceResult | None]:
    started, first = time.perf_counter(), requests[0]
    model, contract = dynamics_of(first), contract_of(first)
    query, ((_, claim),) = _query(requests, model), contract.legs
    assert isinstance(claim, Claim)

    def value(own: Claim, asked: Query, part: Context) -> Answer:
        return _answer(Contract([(1.0, own)]), model, first.solver.method, asked, part)

    sizes = np.array([request.market.dividends[0].amount / request.instrument.scale for request in requests])
    with np.errstate(all="ignore"):
        answer, served = Chain(value, claim, sizes, query, context).solve()
    results = results_of(requests, contract, query, answer, time.perf_counter() - started)
    return [result if is_served else None for result, is_served in zip(results, served, strict=True)]


def _price_group(requests: list[PriceRequest], context: Context) -> list[PriceResult | PricingError]:
    """Sharing must not cost accuracy, so a request that the shared solve fails gets a solve of its own."""
    try:
        outcomes: list[PriceResult | PricingError] = [*_solve_together(requests, context)]
    except PricingError as error:
        outcomes = [error] * len(requests)
    if len(requests) > 1:
        for index, outcome in enumerate(outcomes):
            if isinstance(outcome, PricingError) or not outcome.converged:
                (outcomes[index],) = _price_group([requests[index]], context.part(1.0, 0.0))
    return outcomes


def _solve_together(requests: list[PriceRequest], context: Context) -> list[PriceResult]:
    context.checkpoint(0.0)
    if len(requests) == 1 and (result := direct.on_a_line(requests[0])):
        return [result]
    started, first = time.perf_counter(), requests[0]
    model, contract = dynamics_of(first), contract_of(first)
    query = _query(requests, model)
    answer = _answer(contract, model, first.solver.method, query, context)
    seconds = time.perf_counter() - started
    results = results_of(requests, contract, query, answer, seconds)
    if first.outputs.second_order:  # such a request is alone
        part = context.part(1.0, 0.0)
        return [with_second_order(first, results[0], query.greek_aims, lambda own: _solve_together([own], part)[0])]
    return results


def answer_at(request: PriceRequest, spots: Floats, tolerances: Floats, context: Context, *, greeks: bool) -> Answer:
    """A canonical request's contract at any number of spots. All is in the contract's own scale and unit."""
    budget = (request.solver.work_budget or 0.0) * 1e9 * min(len(spots), _POOLED_BUDGETS)
    dynamics = dynamics_of(request)
    query = replace(_query([request], dynamics), spots=spots, tolerances=tolerances, work_budget=budget)
    query = query if greeks else replace(query, greek_aims=None)
    return _answer(contract_of(request), dynamics, request.solver.method, query, context)


def _answer(contract: Contract, model: Dynamics, method: str, query: Query, context: Context) -> Answer:
    with np.errstate(all="ignore"):
        answer = value_contract(contract, model, method, query, context)
    figures = answer.table, answer.errors, answer.surface, answer.greek_errors if query.greek_aims else _NO_AXIS
    if not math.isfinite(sum(sum(part.ravel().tolist()) for part in figures)):
        raise PricingError(
            f"Method {method} found no finite price for these inputs. "
            "Check that rates, variances and sigma are decimals (0.05, not 5), and that times are in years."
        )
    return answer


def _query(requests: list[PriceRequest], model: Dynamics) -> Query:
    """A row for each request. One that asks for a ladder or a surface is alone, and its ladder's rows follow."""
    first = requests[0]
    outputs, strike = first.outputs, first.instrument.scale
    ladder = outputs.ladder or ()
    spots = [request.market.spot / request.instrument.scale for request in requests] + [
        spot / strike for spot in ladder
    ]
    tolerances = [request.tolerance / request.instrument.unit for request in requests]
    surface_spots, surface_variances = _NO_AXIS, _NO_AXIS
    if outputs.surface is not None:
        spread = min(2 * model.deviation(years(first.instrument.expiry)), math.log(3)) or 0.2
        level = max(getattr(first.model, name) for name in ("v0", "theta"))
        surface_spots = np.array(
            outputs.surface.spots or first.market.spot * np.exp(np.linspace(-spread, spread, SURFACE_SPOTS))
        )
        surface_variances = np.array(
            outputs.surface.variances or np.linspace(0.25 * level, 2 * level, SURFACE_VARIANCES)
        )
    return Query(
        spots=np.array(spots),
        tolerances=np.array(tolerances + tolerances[:1] * len(ladder)),
        work_budget=(first.solver.work_budget or 0.0) * 1e9 * min(len(requests), _POOLED_BUDGETS),
        parameters=len(numeric_parameters(first.model)) if outputs.sensitivities else 0,
        exercise_boundary=outputs.exercise_boundary,
        surface_spots=surface_spots / strike,
        surface_variances=surface_variances,
        settings=first.solver,
        mesh=outputs.mesh,
        history=outputs.history,
        vega_map=outputs.vega_map,
        strike=strike,
        unit=first.instrument.unit,
        greek_aims=_greek_aims(requests, model),
    )


def _greek_aims(requests: list[PriceRequest], model: Dynamics) -> GreekAims | None:
    """Requests that share a solve have the same tolerances in money. The tightest in the claim's units serve all."""
    request = requests[0]
    market, expiry, given = request.market, years(request.instrument.expiry), NONE_GIVEN
    if not expiry:
        return None
    if tolerances := request.solver.greek_tolerances:
        largest = map(max, zip(*map(greek_units, requests), strict=True))
        units = zip(GREEK_NAMES, largest, strict=True)
        given = tuple((getattr(tolerances, name) or 0.0) / unit for name, unit in units)
    carry = TermStructure(market.rate).integral(expiry) - TermStructure(market.dividend_yield).integral(expiry)
    spread = Spread(float(model.deviation(expiry)), float(carry), float(expiry))
    return GreekAims(spread, request.instrument.type not in _KINKED, given)
