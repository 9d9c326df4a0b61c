"""Each quote's volatility: first from `Contracts`, then by Newton's method on /price itself, which gives its Greeks."""

import numpy as np

import engine
from engine.arrays import Floats
from engine.calibration.bounds import bound_problems
from engine.calibration.contracts import Contracts
from engine.calibration.parity import settle_market
from engine.calibration.quotes import Quotes
from engine.calibration.screening import REASONS, Screen
from engine.calibration.warnings import market_cautions
from engine.context import Context, PricingError
from engine.schema.implied_vol import ImpliedQuote, ImpliedVolRequest, ImpliedVolResult
from engine.schema.market import Market
from engine.schema.problem import Problem
from engine.schema.request import PriceRequest
from engine.schema.result import PriceResult

ACCURACY = 5e-5  # in volatility
_TOLERANCES = 1e-7, 1e-5  # of the spot: the tightest that is asked of a solve, and the loosest
_MOST_STEPS = 8
_UNUSABLE = ("expired", "crossed")


def implied_vols(request: ImpliedVolRequest, context: Context) -> ImpliedVolResult:
    quotes = Quotes.of(request)
    with np.errstate(all="ignore"):
        screen = Screen(quotes)
        carry, parity = settle_market(request.market, screen.kept, context)
        outcomes: dict[int, tuple[float, PriceResult] | Problem] = {
            index: Problem.named(reason, "The quote cannot be used", REASONS[reason])
            for index, reason in screen.reasons.items()
            if reason in _UNUSABLE
        }
        usable = Contracts(quotes[~np.isin(quotes.index, list(outcomes))], carry)
        outcomes |= bound_problems(usable)
        contracts = Contracts(quotes[~np.isin(quotes.index, list(outcomes))], carry)
        vols = contracts.quoted_vols()
        warnings = tuple(market_cautions(contracts, vols, parity)) if len(vols) else ()
        vegas = contracts.vegas(vols)
    sides = dict(zip(usable.quotes.index.tolist(), usable.side.tolist(), strict=True))
    for place, index in enumerate(contracts.quotes.index.tolist()):
        part = context.part(place / len(vols), 1 / len(vols))
        try:
            outcomes[index] = _by_newton(contracts, place, vols, vegas, part)
        except PricingError as error:
            outcomes[index] = Problem.named("no_implied_vol", "The price fixes no volatility", str(error))
    context.checkpoint(1.0)
    rows = (_row(request, quotes, index, sides.get(index), outcomes[index]) for index in range(len(quotes)))
    return ImpliedVolResult(
        market=carry.market, quotes=tuple(rows), warnings=warnings, source=request.source, underlying=request.underlying
    )


def _by_newton(
    contracts: Contracts, place: int, vols: Floats, vegas: Floats, context: Context
) -> tuple[float, PriceResult]:
    """The volatility, and what /price says at it."""
    quotes = contracts.quotes
    market = contracts.carry.market
    instrument = contracts.instrument(place)
    vol = vols.item(place)
    vega = np.nan_to_num(vegas[place]).item()
    for _ in range(_MOST_STEPS):
        result = _priced(market, instrument, vol, ACCURACY * vega, context)
        miss = quotes.price.item(place) - result.price
        if not contracts.has_premium[place] or not np.isnan(quotes.vol[place]):
            return vol, result
        vega = max(result.greeks.vega, 0.0)
        if abs(miss) <= ACCURACY * vega and result.error_estimate <= 2 * ACCURACY * vega:
            return vol, result
        if abs(miss) <= result.error_estimate <= 2 * _TOLERANCES[0] * market.spot:
            return vol, result
        vol += min(max(miss / vega, -vol / 4), vol / 4) if vega else vol / 20
    raise PricingError(
        f"Near a volatility of {vol:.3g}, the price {quotes.price[place]:.6g} hardly moves with it. The option is as "
        "good as exercised; use the one of the other right at this strike."
    )


def _priced(market: Market, instrument: object, vol: float, tolerance: float, context: Context) -> PriceResult:
    tightest, loosest = (share * market.spot for share in _TOLERANCES)
    body = {
        "market": market,
        "model": {"type": "black_scholes", "sigma": vol},
        "instrument": instrument,
        "solver": {"tolerance": min(max(tolerance, tightest), loosest), "work_budget": 20},
    }
    return engine.price(PriceRequest.model_validate(body), context)


def _row(
    request: ImpliedVolRequest,
    quotes: Quotes,
    index: int,
    side: float | None,
    outcome: tuple[float, PriceResult] | Problem,
) -> ImpliedQuote:
    quote = request.quotes[index]
    price = quotes.price.item(index) if quote.implied_vol is None else None
    terms = {
        "index": index,
        "label": quote.label,
        "expiry": quotes.expiry.item(index),
        "strike": quote.strike,
        "right": quote.right if side is None else "call" if side > 0 else "put",
        "exercise": quote.exercise,
    }
    if isinstance(outcome, Problem):
        return ImpliedQuote(**terms, price=price, implied_vol=None, greeks=None, error=outcome)
    vol, result = outcome
    price = result.price if price is None else price
    return ImpliedQuote(**terms, price=price, implied_vol=vol, greeks=result.greeks, error=None)
