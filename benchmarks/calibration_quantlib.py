"""QuantLib's side of the calibration benchmark."""

import math
import time

import QuantLib as ql

import engine

_TODAY, _DAY_COUNT = ql.Date(5, 7, 2002), ql.Actual365Fixed()


def calibrate(request: engine.CalibrationRequest, nodes: int | None) -> tuple[float, float]:
    """The seconds of the optimiser alone, and its error. The settings are those of QuantLib's own DAX test."""
    spot, curve = request.market.spot, request.market.rate
    dates = [_TODAY + round(365 * years) for years in (0, *curve.times)]
    rates = ql.YieldTermStructureHandle(ql.ZeroCurve(dates, [curve.zero_rates[0], *curve.zero_rates], _DAY_COUNT))
    model = _heston(spot, rates, _flat(0.0), request.model.given)
    pricer = ql.AnalyticHestonEngine(model, nodes) if nodes else ql.AnalyticHestonEngine(model)
    helpers = []
    for quote in request.quotes:
        life = ql.Period(round(365 * quote.expiry), ql.Days)
        vol = ql.makeQuoteHandle(quote.implied_vol)
        in_vol = ql.BlackCalibrationHelper.ImpliedVolError
        helpers.append(
            ql.HestonModelHelper(life, ql.NullCalendar(), spot, quote.strike, vol, rates, _flat(0.0), in_vol)
        )
        helpers[-1].setPricingEngine(pricer)
    started = time.perf_counter()
    model.calibrate(helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8))
    span = time.perf_counter() - started
    return span, math.hypot(*(helper.calibrationError() for helper in helpers)) / math.sqrt(len(helpers))


def american_put(market: dict[str, float], parameters: dict[str, float], strike: float, days: int) -> float:
    """The analytic European, plus the premium on one grid, extrapolated in the time step."""
    model = _heston(market["spot"], _flat(market["rate"]), _flat(market["dividend_yield"]), parameters)
    european = ql.EuropeanExercise(_TODAY + days)
    american = ql.AmericanExercise(_TODAY, _TODAY + days)

    def value(exercise: ql.Exercise, pricer: ql.PricingEngine) -> float:
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), exercise)
        option.setPricingEngine(pricer)
        return option.NPV()

    grids = (ql.FdHestonVanillaEngine(model, steps, 200, 40) for steps in (50, 100))
    coarse, fine = (value(american, grid) - value(european, grid) for grid in grids)
    return value(european, ql.AnalyticHestonEngine(model)) + 2 * fine - coarse


def _flat(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, rate, _DAY_COUNT))


def _heston(
    spot: float, rates: ql.YieldTermStructureHandle, yields: ql.YieldTermStructureHandle, parameters: dict[str, float]
) -> ql.HestonModel:
    ql.Settings.instance().evaluationDate = _TODAY
    values = (parameters[name] for name in ("v0", "kappa", "theta", "sigma", "rho"))
    return ql.HestonModel(ql.HestonProcess(rates, yields, ql.makeQuoteHandle(spot), *values))
