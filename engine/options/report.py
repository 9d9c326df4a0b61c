"""Turns a method's answer, in units of the strike, into the result that a user reads."""

import math
from typing import Any

import numpy as np

from engine.options.analytic.implied_vol import implied_vol
from engine.options.contracts.claim import Claim, Contract
from engine.options.query import COLUMNS, GREEKS, VALUE, Answer, Query
from engine.options.warnings import greeks_not_converged, rough_greeks, unmet_tolerances, warnings_about
from engine.schema.models import numeric_parameters
from engine.schema.request import PriceRequest
from engine.schema.result import GREEK_NAMES, ExerciseBoundary, LadderPoint, PriceResult, SolverReport, Surface
from engine.warnings import not_converged


def results_of(
    requests: list[PriceRequest], contract: Contract, query: Query, answer: Answer, seconds: float
) -> list[PriceResult]:
    """The requests have the table's first rows, in order."""
    report = SolverReport(
        method=requests[0].solver.method,
        unknowns=answer.unknowns,
        time_steps=answer.time_steps,
        seconds=seconds,
        triangles=answer.triangles,
        dwr=answer.dwr,
    )
    first = contract.legs[0][1]
    claim = first if requests[0].instrument.type == "vanilla" and isinstance(first, Claim) else None
    missed = _missed_greeks(query, answer)
    return [_result(request, claim, query, answer, row, report, missed) for row, request in enumerate(requests)]


def greek_units(request: PriceRequest) -> tuple[float, ...]:
    """What 1 of each Greek of a claim stands for."""
    strike, unit = request.instrument.scale, request.instrument.unit
    return unit / strike, unit / strike**2, unit, unit, unit


def _missed_greeks(query: Query, answer: Answer) -> dict[int, list[str]]:
    """By row, the names of the Greeks that miss their default aims."""
    missed: dict[int, list[str]] = {}
    if aims := query.greek_aims:
        rows, greeks = (answer.greek_errors > aims.allowed(query.spots, answer.table[:, GREEKS])).nonzero()
        for row, greek in zip(rows.tolist(), greeks.tolist(), strict=True):
            if not aims.given[greek]:
                missed.setdefault(row, []).append(GREEK_NAMES[greek])
    return missed


def _result(
    request: PriceRequest,
    claim: Claim | None,
    query: Query,
    answer: Answer,
    row: int,
    report: SolverReport,
    missed_greeks: dict[int, list[str]],
) -> PriceResult:
    """The claim is a vanilla's own, and None for any other contract."""
    outputs, warnings = request.outputs, warnings_about(request)
    own = _valuation(request, claim, answer, row, request.market.spot)
    if not own["error_estimate"] <= request.tolerance:
        warnings.append(not_converged(own["error_estimate"], request.tolerance, answer.limit))
    elif not own["converged"]:
        warnings += greeks_not_converged(own["greek_errors"], request.solver.greek_tolerances, answer.limit)
    elif answer.dwr and not answer.dwr.goal.converged:
        own["converged"] = False
        warnings.append(f"Not converged: the price meets its tolerance but the goal does not, because {answer.limit}.")
    elif row in missed_greeks:
        warnings.append(rough_greeks(missed_greeks[row]))
    if outputs.ladder is not None:
        rows = enumerate(outputs.ladder, start=1)
        own["ladder"] = [LadderPoint(spot=spot, **_valuation(request, claim, answer, at, spot)) for at, spot in rows]
        if missed := sum(not point.converged for point in own["ladder"]):
            warnings.append(f"{missed} of the ladder's prices are not converged, because {answer.limit}.")
        elif rough := missed_greeks.keys() - {row}:
            names = [name for name in GREEK_NAMES if any(name in missed_greeks[at] for at in rough)]
            warnings.append(rough_greeks(names, f" at {len(rough)} of the ladder's spots"))
    if outputs.sensitivities:
        slopes = request.instrument.unit * answer.table[row, COLUMNS:] + 0.0
        own["sensitivities"] = dict(zip(numeric_parameters(request.model), slopes.tolist(), strict=True))
    if outputs.surface is not None:
        own["surface"] = _surface(request, query, answer)
    if outputs.exercise_boundary:
        own["exercise_boundary"] = _boundary(answer, request.instrument.scale)
    volatility = _implied_vol(request, claim, own["price"], own["error_estimate"])
    return PriceResult(**own, warnings=tuple(warnings), solver=report, implied_vol=volatility, **answer.extras)


def _valuation(request: PriceRequest, claim: Claim | None, answer: Answer, row: int, spot: float) -> dict[str, Any]:
    strike, unit, readings = request.instrument.scale, request.instrument.unit, answer.table[row].tolist()
    price, error = unit * readings[VALUE] + 0.0, unit * answer.errors.item(row)  # the sum turns -0.0 into 0.0
    if claim and (claim.exercisable_now or claim.expiry == 0):
        payoff = max(claim.payoff.side * (spot - strike), 0.0)
        if price <= payoff + 4 * math.ulp(max(spot, strike)):  # undo the rounding of the division by the strike
            price = payoff + 0.0
    units = greek_units(request)
    greeks, errors = (
        {name: own * figure + 0.0 for name, own, figure in zip(GREEK_NAMES, units, figures, strict=True)}
        for figures in (readings[GREEKS], answer.greek_errors[row].tolist())
    )
    converged = error <= request.tolerance and not unmet_tolerances(errors, request.solver.greek_tolerances)
    return {"price": price, "error_estimate": error, "converged": converged, "greeks": greeks, "greek_errors": errors}


def _implied_vol(request: PriceRequest, claim: Claim | None, price: float, error: float) -> float | None:
    """On the forward net of cash dividends."""
    instrument = request.instrument
    if claim is None or instrument.exercise != "european":
        return None
    paid = sum(amount * math.exp(-claim.carry(time)) for time, amount in claim.dividends)
    forward = (request.market.spot / instrument.scale - paid) * math.exp(claim.carry(claim.expiry))
    scale = math.exp(claim.rate.integral(claim.expiry)) / instrument.scale
    volatility = implied_vol(price * scale, error * scale, forward, float(claim.payoff.side), claim.expiry)
    return None if math.isnan(volatility) else volatility


def _surface(request: PriceRequest, query: Query, answer: Answer) -> Surface:
    unit, axes = request.instrument.unit, request.outputs.surface
    return Surface(
        spots=(axes and axes.spots) or (query.surface_spots * request.instrument.scale).tolist(),
        variances=query.surface_variances.tolist(),
        prices=(unit * answer.surface).tolist(),
        error_estimate=unit * answer.surface_error,
    )


def _boundary(answer: Answer, strike: float) -> ExerciseBoundary:
    times, *ends = (np.empty((0, 3)) if answer.boundary is None else answer.boundary).T.tolist()
    lower, upper = (tuple(None if math.isnan(spot) else spot * strike for spot in end) for end in ends)
    return ExerciseBoundary(times=times, lower=lower, upper=upper)
