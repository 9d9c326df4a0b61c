"""Bodies of /price as QuantLib's objects, and their prices by its finite differences on a given grid."""

from math import prod
from typing import Any

import QuantLib as ql

from benchmarks.draws import DAYS_PER_YEAR, Body
from benchmarks.rival import Grid

TODAY = ql.Date(2, 1, 2025)
ACTUAL_365 = ql.Actual365Fixed()

# (steps, spot nodes, variance nodes), cheapest first. Another doubling would take over five seconds, so the last
# grid is the largest that does not.
DOUBLING: list[Grid] = [*((25 << rung, 50 << rung, 25 << rung) for rung in range(4)), (270, 540, 270)]
# Early exercise makes QuantLib's time error first order, so this offers each mesh with few steps and with many.
_SIZES = [round(25 * 2 ** (rung / 2)) for rung in range(11)]
DENSE: list[Grid] = sorted(((steps, size, size // 2) for size in _SIZES for steps in (size // 2, 2 * size)), key=prod)


def can_price(body: Body) -> bool:
    """Whether `price` means the same contract: flat rates, whole days, and a model that QuantLib admits."""
    market, terms, model = body["market"], body["instrument"], body["model"]
    times = [terms["expiry"], *terms.get("exercise_times", []), *(each["time"] for each in market.get("dividends", []))]
    return (
        (terms["type"] == "vanilla" or terms.get("knock") == "out")
        and not any(isinstance(market.get(name), dict) for name in ("rate", "dividend_yield"))
        and all(abs(time * DAYS_PER_YEAR - round(time * DAYS_PER_YEAR)) < 1e-6 for time in times)
        and min(model["v0"], model["sigma"], 1 - abs(model["rho"])) > 1e-3
    )


def price(body: Body, grid: Grid) -> float:
    terms, model = body["instrument"], model_of(body)
    payoff, rebate = payoff_of(terms), terms.get("rebate", 0.0)
    if "lower" in terms and "upper" in terms:
        kind = ql.DoubleBarrier.KnockOut
        option = ql.DoubleBarrierOption(kind, terms["lower"], terms["upper"], rebate, payoff, exercise_of(terms))
        option.setPricingEngine(ql.FdHestonDoubleBarrierEngine(model, *grid))
    elif terms["type"] == "barrier":
        kind, level = (ql.Barrier.DownOut, terms["lower"]) if "lower" in terms else (ql.Barrier.UpOut, terms["upper"])
        option = ql.BarrierOption(kind, level, rebate, payoff, exercise_of(terms))
        option.setPricingEngine(ql.FdHestonBarrierEngine(model, *grid))
    else:
        cash = body["market"].get("dividends", [])
        dividends = [ql.FixedDividend(dividend["amount"], _date(dividend["time"])) for dividend in cash]
        option = ql.VanillaOption(payoff, exercise_of(terms))
        option.setPricingEngine(ql.FdHestonVanillaEngine(model, dividends, *grid))
    return float(option.NPV())


def diffusion_price(body: Body, grid: Grid) -> float:
    """A vanilla under Black and Scholes's model or local volatility."""
    ql.Settings.instance().evaluationDate = TODAY
    rate, dividend_yield, spot = _market(body)
    terms = body["instrument"]
    model = body["model"]
    is_local = model["type"] == "local_vol"
    sigma = model["vols"][1][len(model["spots"]) // 2] if is_local else model["sigma"]  # it sizes the grid
    surfaces = [ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), sigma, ql.Actual360()))]
    if is_local:
        vols = ql.Matrix([list(column) for column in zip(*model["vols"], strict=True)])
        surface = ql.FixedLocalVolSurface(TODAY, model["times"], model["spots"], vols, ql.Actual360())
        surface.enableExtrapolation()
        surfaces.append(ql.LocalVolTermStructureHandle(surface))
    process = ql.GeneralizedBlackScholesProcess(spot, dividend_yield, rate, *surfaces)
    option = ql.VanillaOption(payoff_of(terms), exercise_of(terms))
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, *grid, 0, ql.FdmSchemeDesc.Douglas(), is_local))
    return float(option.NPV())


def bates_price(body: Body, grid: Grid | None) -> float:
    """A vanilla, by finite differences on the grid, or else by the Fourier integral."""
    ql.Settings.instance().evaluationDate = TODAY
    names = ("v0", "kappa", "theta", "sigma", "rho", "intensity", "jump_mean", "jump_std")
    model = ql.BatesModel(ql.BatesProcess(*_market(body), *(body["model"][name] for name in names)))
    option = ql.VanillaOption(payoff_of(body["instrument"]), exercise_of(body["instrument"]))
    option.setPricingEngine(ql.FdBatesVanillaEngine(model, *grid) if grid else ql.BatesEngine(model, 1e-12, 100_000))
    return float(option.NPV())


def fixed_point_american(
    body: Body, scheme: ql.QdFpIterationScheme, spot: ql.Quote | None = None, vol: ql.Quote | None = None
) -> ql.VanillaOption:
    """Under Black and Scholes's model, in years of 365 days. The spot and the volatility may be quotes that change."""
    ql.Settings.instance().evaluationDate = TODAY
    market = body["market"]
    terms = body["instrument"]
    volatility = ql.QuoteHandle(vol or ql.SimpleQuote(body["model"]["sigma"]))
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(spot or ql.SimpleQuote(market["spot"])),
        flat_curve(market["dividend_yield"]),
        flat_curve(market["rate"]),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), volatility, ACTUAL_365)),
    )
    option = ql.VanillaOption(payoff_of(terms), ql.AmericanExercise(TODAY, TODAY + round(365 * terms["expiry"])))
    option.setPricingEngine(ql.QdFpAmericanEngine(process, scheme))
    return option


def flat_curve(rate: float, day_count: ql.DayCounter = ACTUAL_365) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, day_count))


def heston_model(
    rates: ql.YieldTermStructureHandle, yields: ql.YieldTermStructureHandle, spot: float, parameters: Body
) -> ql.HestonModel:
    ql.Settings.instance().evaluationDate = TODAY
    values = (parameters[name] for name in ("v0", "kappa", "theta", "sigma", "rho"))
    return ql.HestonModel(ql.HestonProcess(rates, yields, ql.makeQuoteHandle(spot), *values))


def payoff_of(terms: Body) -> Any:
    return ql.PlainVanillaPayoff(ql.Option.Call if terms["right"] == "call" else ql.Option.Put, terms["strike"])


def _market(body: Body) -> list[Any]:
    """The rate, the yield and the spot."""
    curves = (flat_curve(body["market"].get(name, 0), ql.Actual360()) for name in ("rate", "dividend_yield"))
    return [*curves, ql.makeQuoteHandle(body["market"]["spot"])]


def model_of(body: Body) -> Any:
    rates, yields, spot = _market(body)
    return heston_model(rates, yields, spot.value(), body["model"])


def exercise_of(terms: Body) -> Any:
    if terms.get("exercise") == "american":
        return ql.AmericanExercise(TODAY, _date(terms["expiry"]))
    if terms.get("exercise") == "bermudan":
        return ql.BermudanExercise([_date(years) for years in terms["exercise_times"]])
    return ql.EuropeanExercise(_date(terms["expiry"]))


def _date(years: float) -> Any:
    return TODAY + round(years * DAYS_PER_YEAR)
