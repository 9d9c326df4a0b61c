"""QuantLib's finite differences on the cheapest grid that meets a tolerance."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import QuantLib as ql

from benchmarks.draws import DAYS_PER_YEAR, Body
from benchmarks.measure import seconds

TODAY = ql.Date(2, 1, 2025)
PATIENCE = 5.0  # seconds; the ladder ends with the first grid that takes longer

# (steps, spot nodes, variance nodes), cheapest first. Early exercise makes its time error first order, so each
# mesh is offered with few steps and with many.
_SIZES = [round(25 * 2 ** (rung / 2)) for rung in range(11)]
GRIDS = sorted(
    ((steps, size, size // 2) for size in _SIZES for steps in (size // 2, 2 * size)),
    key=lambda grid: grid[0] * grid[1] * grid[2],
)


class Attempt(NamedTuple):
    seconds: float
    error: float


def cheapest(body: Body, truth: float, allowances: Sequence[float]) -> list[Attempt]:
    """For each allowed error, the first grid within it, even if by luck; failing that, the last one tried."""
    attempts = []
    for grid in GRIDS:
        started = time.perf_counter()
        error = abs(price(body, grid) - truth)
        took = time.perf_counter() - started
        attempts.append(Attempt(min(took, seconds(partial(price, body, grid), 2)) if took < 0.1 else took, error))
        if error <= min(allowances) or took > PATIENCE:
            break
    return [next((tried for tried in attempts if tried.error <= allowed), attempts[-1]) for allowed in allowances]


def price(body: Body, grid: tuple[int, int, int]) -> float:
    ql.Settings.instance().evaluationDate = TODAY
    terms, model = body["instrument"], _model(body)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if terms["right"] == "call" else ql.Option.Put, terms["strike"])
    if "lower" in terms and "upper" in terms:
        kind = ql.DoubleBarrier.KnockOut
        option = ql.DoubleBarrierOption(kind, terms["lower"], terms["upper"], 0.0, payoff, _exercise(terms))
        option.setPricingEngine(ql.FdHestonDoubleBarrierEngine(model, *grid))
    elif terms["type"] == "barrier":
        kind, level = (ql.Barrier.DownOut, terms["lower"]) if "lower" in terms else (ql.Barrier.UpOut, terms["upper"])
        option = ql.BarrierOption(kind, level, 0.0, payoff, _exercise(terms))
        option.setPricingEngine(ql.FdHestonBarrierEngine(model, *grid))
    else:
        cash = body["market"].get("dividends", [])
        dividends = [ql.FixedDividend(dividend["amount"], _date(dividend["time"])) for dividend in cash]
        option = ql.VanillaOption(payoff, _exercise(terms))
        option.setPricingEngine(ql.FdHestonVanillaEngine(model, dividends, *grid))
    return float(option.NPV())


def _model(body: Body) -> Any:
    market, model = body["market"], body["model"]
    curves = [
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, market[name], ql.Actual360()))
        for name in ("rate", "dividend_yield")
    ]
    parameters = [model[name] for name in ("v0", "kappa", "theta", "sigma", "rho")]
    return ql.HestonModel(ql.HestonProcess(*curves, ql.QuoteHandle(ql.SimpleQuote(market["spot"])), *parameters))


def _exercise(terms: Body) -> Any:
    if terms.get("exercise") == "american":
        return ql.AmericanExercise(TODAY, _date(terms["expiry"]))
    if terms.get("exercise") == "bermudan":
        return ql.BermudanExercise([_date(years) for years in terms["exercise_times"]])
    return ql.EuropeanExercise(_date(terms["expiry"]))


def _date(years: float) -> Any:
    return TODAY + round(years * DAYS_PER_YEAR)
