"""Prices plain vanillas straight from their numbers, where describing them would take longer than solving.

Each kernel gives a row in money: the price, the five Greeks in the order of `Greeks`, the error estimate, and the
implied volatility or NaN. Whatever misses its tolerance here is left to the general path, which knows the remedies.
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
from engine.options.rates import TermStructure
from engine.options.warnings import warnings_about
from engine.schema.base import assembled, years
from engine.schema.market import Curve
from engine.schema.packing import EXPIRY, RATE, RATE_TODAY, TERMS, YIELD, YIELD_TODAY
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
    row, nodes, steps = first_rung(*surface, contract, instrument.exercise == "american", tolerance)
    if not (row[6] <= tolerance and math.isfinite(sum(row[:6]))):
        return None
    return _results(zip(row), [tuple(warnings_about(request))], "pde", [nodes], steps, started)[0]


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
    results: list[PriceResult | None] = [*_results(table.tolist(), warnings, "fourier", nodes.tolist(), 0, started)]
    for row in np.flatnonzero(nodes == 0).tolist():
        results[row] = None
    in_turn = iter(results)
    return results if len(plain) == len(rows) else [next(in_turn) if row else None for row in rows]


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
    warnings: list[tuple[str, ...]],
    method: str,
    unknowns: list[int],
    steps: int,
    started: float,
) -> list[PriceResult]:
    """Validating these would take longer than all the rest. Equal reports are one object."""
    prices, deltas, gammas, thetas, vegas, rhos, errors, volatilities = columns
    report, distinct = {"method": method, "time_steps": steps, "seconds": time.perf_counter() - started}, set(unknowns)
    reports = assembled(SolverReport, [_BLANK_REPORT | report | {"unknowns": count} for count in distinct])
    blanks = {count: _BLANK_RESULT | {"solver": own} for count, own in zip(distinct, reports, strict=True)}
    greeks = [
        {"delta": delta, "gamma": gamma, "theta": theta, "vega": vega, "rho": rho}
        for delta, gamma, theta, vega, rho in zip(deltas, gammas, thetas, vegas, rhos, strict=True)
    ]
    results = [blanks[count].copy() for count in unknowns]
    for fields, price, error, own_greeks, own_warnings, volatility in zip(
        results, prices, errors, assembled(Greeks, greeks), warnings, volatilities, strict=True
    ):
        fields["price"], fields["error_estimate"], fields["greeks"] = price, error, own_greeks
        fields["warnings"], fields["implied_vol"] = own_warnings, volatility if volatility > 0 else None
    return assembled(PriceResult, results)
