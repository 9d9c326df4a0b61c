"""Prices plain vanillas straight from their numbers, where describing them would take longer than solving.

Each kernel gives a row in money: the price, the five Greeks in the order of `Greeks`, the error estimate, the implied
volatility or NaN, and the Greeks' errors. Whatever misses an aim here is left to the general path and its remedies.
"""

import math
import time
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import compress, pairwise

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.options.analytic import heston_table
from engine.options.pde.local_vol.direct import first_rung
from engine.options.query import COLUMNS, ERROR, GREEK_ERRORS
from engine.options.rates import TermStructure
from engine.options.warnings import warnings_about
from engine.schema.base import assembled, years
from engine.schema.market import Curve
from engine.schema.packing import EXPIRY, RATE, RATE_TODAY, STRIKE, TERMS, YIELD, YIELD_TODAY
from engine.schema.request import NO_OUTPUTS, PriceRequest
from engine.schema.result import Greeks, PriceResult, SolverReport

_ORIGIN, _ONE = np.zeros(1), np.ones(1)
_BLANK_RESULT = dict.fromkeys(PriceResult.model_fields) | {"converged": True}
_BLANK_REPORT = dict.fromkeys(SolverReport.model_fields)


def on_a_line(request: PriceRequest) -> PriceResult | None:
    """A canonical request's result, if it is a plain one for `pde` under a local volatility."""
    market, model, instrument, tolerance = request.market, request.model, request.instrument, request.tolerance
    rate, dividend_yield, expiry = market.rate, market.dividend_yield, years(instrument.expiry)
    if not (
        (model.type == "local_vol" or model.type == "black_scholes")
        and instrument.type == "vanilla"
        and (request.solver.method, instrument.exercise_times) == ("pde", None)
        and request.outputs is NO_OUTPUTS
        and request.solver.greek_tolerances is None
        and type(rate) is type(dividend_yield) is float
        and expiry
        and not market.dividends
    ):
        return None
    started = time.perf_counter()
    if model.type == "local_vol":
        surface = np.array(model.times, float), np.array(model.spots, float), np.array(model.vols, float)
    else:
        surface = _ORIGIN, _ONE, np.array([[model.sigma]], float)
    side = 1.0 if instrument.right == "call" else -1.0
    contract = market.spot, instrument.strike, side, expiry, rate, dividend_yield
    is_american = instrument.exercise == "american"
    row, nodes, steps, has_greeks = first_rung(*surface, contract, is_american, tolerance, False)
    if not (row[ERROR] <= tolerance and has_greeks):
        row, nodes, steps, has_greeks = first_rung(*surface, contract, is_american, tolerance, True)
    figures = row.tolist()
    if not (has_greeks and figures[ERROR] <= tolerance and math.isfinite(sum(figures[:COLUMNS]))):
        return None
    errors = _greeks([figures[GREEK_ERRORS:]])
    warnings = [tuple(warnings_about(request))]
    return _results(zip(figures[:GREEK_ERRORS]), errors, warnings, "pde", [nodes], steps, started)[0]


def by_fourier(requests: Sequence[PriceRequest], context: Context) -> list[PriceResult | None]:
    """The result of each request that is `packed`, and None for the others."""
    started, rows = time.perf_counter(), list(map(PriceRequest.packed, requests))
    if not any(rows):
        return [None] * len(rows)
    plain = list(compress(requests, rows))
    terms = np.frombuffer(bytearray().join(rows)).reshape(len(plain), TERMS)
    warnings = _warnings(plain, terms)
    for row in np.flatnonzero(np.isnan(terms[:, RATE] + terms[:, YIELD])).tolist():
        market, expiry = plain[row].canonical().market, terms.item(row, EXPIRY)
        terms[row, RATE], terms[row, RATE_TODAY] = _mean_and_first(market.rate, expiry)
        terms[row, YIELD], terms[row, YIELD_TODAY] = _mean_and_first(market.dividend_yield, expiry)
    table, nodes = heston_table.priced(terms, context)
    columns, errors = table[:GREEK_ERRORS].tolist(), _shared_errors(terms, table[GREEK_ERRORS:] * (nodes > 0))
    results: list[PriceResult | None] = [*_results(columns, errors, warnings, "fourier", nodes.tolist(), 0, started)]
    for row in np.flatnonzero(nodes == 0).tolist():
        results[row] = None
    in_turn = iter(results)
    return results if len(plain) == len(rows) else [next(in_turn) if row else None for row in rows]


def _shared_errors(terms: Floats, errors: Floats) -> list[Greeks]:
    """Neighbours that differ in strike and right alone share one object, with the largest of their Greeks' errors."""
    if len(terms) == 1:
        return _greeks(errors.T.tolist())
    is_new = np.append(True, (terms[1:, :STRIKE] != terms[:-1, :STRIKE]).any(axis=1))
    shared = _greeks(np.fmax.reduceat(errors, is_new.nonzero()[0], axis=1).T.tolist())
    return [shared[run] for run in (is_new.cumsum() - 1).tolist()]


def _greeks(rows: Iterable[Sequence[float]]) -> list[Greeks]:
    fields = [
        {"delta": delta, "gamma": gamma, "theta": theta, "vega": vega, "rho": rho, "vanna": None, "volga": None}
        for delta, gamma, theta, vega, rho in rows
    ]
    return assembled(Greeks, fields)


def _warnings(requests: list[PriceRequest], terms: Floats) -> list[tuple[str, ...]]:
    """A European vanilla's depend on its model and its rates alone, which are often those of the request before."""
    differs = terms[1:, :RATE_TODAY] != terms[:-1, :RATE_TODAY]
    differs[:, EXPIRY] = False
    warnings: list[tuple[str, ...]] = []
    for start, stop in pairwise([0, *sorted(set((differs.nonzero()[0] + 1).tolist())), len(requests)]):
        warnings += [tuple(warnings_about(requests[start]))] * (stop - start)
    return warnings


@lru_cache(maxsize=256)
def _mean_and_first(rate: float | Curve, expiry: float) -> tuple[float, float]:
    rates = TermStructure(rate)
    return rates.average(0.0, expiry), rates.forwards[0]


def _results(
    columns: Iterable[Sequence[float]],
    greek_errors: list[Greeks],
    warnings: list[tuple[str, ...]],
    method: str,
    unknowns: list[int],
    steps: int,
    started: float,
) -> list[PriceResult]:
    """Validating these would take longer than all the rest. Equal reports are one object."""
    prices, *greeks, errors, volatilities = columns
    report, distinct = {"method": method, "time_steps": steps, "seconds": time.perf_counter() - started}, set(unknowns)
    reports = assembled(SolverReport, [_BLANK_REPORT | report | {"unknowns": count} for count in distinct])
    blanks = {count: _BLANK_RESULT | {"solver": own} for count, own in zip(distinct, reports, strict=True)}
    results = [blanks[count].copy() for count in unknowns]
    for fields, price, error, own_greeks, own_errors, own_warnings, volatility in zip(
        results, prices, errors, _greeks(zip(*greeks, strict=True)), greek_errors, warnings, volatilities, strict=True
    ):
        fields["price"], fields["error_estimate"] = price, error
        fields["greeks"], fields["greek_errors"] = own_greeks, own_errors
        fields["warnings"], fields["implied_vol"] = own_warnings, volatility if volatility > 0 else None
    return assembled(PriceResult, results)
