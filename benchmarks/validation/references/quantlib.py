"""QuantLib's formulas for barriers, and its fixed-point engine for Americans. Time is rescaled so that expiry is 1."""

import math
from typing import Any

import numpy as np

from benchmarks.draws import Body
from benchmarks.validation.references.lognormal import Walk
from benchmarks.validation.references.reference import Move


def price(body: Body, spots: np.ndarray, move: Move) -> np.ndarray:
    import QuantLib as ql  # which the tests do without

    terms, walk = body["instrument"], Walk.of(body, move)
    years, today, days = terms["expiry"] - move.time, ql.Date(1, 1, 2025), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    quote = ql.SimpleQuote(1.0)
    rates = walk.dividend_yield, walk.rate
    curves = [ql.YieldTermStructureHandle(ql.FlatForward(today, years * rate, days)) for rate in rates]
    vol = ql.BlackConstantVol(today, ql.NullCalendar(), walk.sigma * math.sqrt(years), days)
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(quote), *curves, ql.BlackVolTermStructureHandle(vol))
    option, prices = _option(ql, terms, today, process), []
    for spot in spots.tolist():
        quote.setValue(spot)
        prices.append(option.NPV())
    return np.array(prices)


def _option(ql: Any, terms: Body, today: Any, process: Any) -> Any:
    payoff = ql.PlainVanillaPayoff(getattr(ql.Option, terms["right"].title()), terms["strike"])
    if terms["type"] == "vanilla":
        option = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + 365))
        option.setPricingEngine(ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme()))
        return option
    kind = getattr(ql.Barrier, ("Down" if "lower" in terms else "Up") + terms["knock"].title())
    level = terms.get("lower") or terms["upper"]
    option = ql.BarrierOption(kind, level, terms["rebate"], payoff, ql.EuropeanExercise(today + 365))
    option.setPricingEngine(ql.AnalyticBarrierEngine(process))
    return option
