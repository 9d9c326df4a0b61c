"""QuantLib's side of the calibration benchmark."""

import math
import time

import QuantLib as ql

import engine
from benchmarks.quantlib_side import ACTUAL_365, TODAY, flat_curve, heston_model


def calibrate(request: engine.CalibrationRequest, nodes: int | None) -> tuple[float, float]:
    """The seconds of the optimiser alone, and its error. The settings are those of QuantLib's own DAX test."""
    spot, curve = request.market.spot, request.market.rate
    dates = [TODAY + round(365 * years) for years in (0, *curve.times)]
    rates = ql.YieldTermStructureHandle(ql.ZeroCurve(dates, [curve.zero_rates[0], *curve.zero_rates], ACTUAL_365))
    model = heston_model(rates, flat_curve(0.0), spot, request.model.given)
    pricer = ql.AnalyticHestonEngine(model, nodes) if nodes else ql.AnalyticHestonEngine(model)
    helpers = []
    for quote in request.quotes:
        life = ql.Period(round(365 * quote.expiry), ql.Days)
        vol = ql.makeQuoteHandle(quote.implied_vol)
        in_vol = ql.BlackCalibrationHelper.ImpliedVolError
        helpers.append(
            ql.HestonModelHelper(life, ql.NullCalendar(), spot, quote.strike, vol, rates, flat_curve(0.0), in_vol)
        )
        helpers[-1].setPricingEngine(pricer)
    started = time.perf_counter()
    model.calibrate(helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8))
    span = time.perf_counter() - started
    return span, math.hypot(*(helper.calibrationError() for helper in helpers)) / math.sqrt(len(helpers))


def american_put(market: dict[str, float], parameters: dict[str, float], strike: float, days: int) -> float:
    """The analytic European, plus the premium on one grid, extrapolated in the time step."""
    model = heston_model(flat_curve(market["rate"]), flat_curve(market["dividend_yield"]), market["spot"], parameters)
    european = ql.EuropeanExercise(TODAY + days)
    american = ql.AmericanExercise(TODAY, TODAY + days)

    def value(exercise: ql.Exercise, pricer: ql.PricingEngine) -> float:
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), exercise)
        option.setPricingEngine(pricer)
        return option.NPV()

    grids = (ql.FdHestonVanillaEngine(model, steps, 200, 40) for steps in (50, 100))
    coarse, fine = (value(american, grid) - value(european, grid) for grid in grids)
    return value(european, ql.AnalyticHestonEngine(model)) + 2 * fine - coarse
