"""`stochastic_local_vol` fitted to the files in ../shared/market, and repriced through /price and by Monte Carlo."""

import json
from collections.abc import Iterator

import numpy as np

import engine
from benchmarks.leverage import monte_carlo
from benchmarks.market_files import MARKETS, SKIPPED, chain_request
from benchmarks.measure import timed
from engine.models.black import deviations_of

HESTON = {"v0": 0.05, "kappa": 1, "theta": 0.08, "sigma": 0.45, "rho": -0.6}
_PATHS = 400_000
_STEPS_A_ROW = 40


def report(cases: int, seed: int) -> Iterator[str]:
    if not MARKETS.is_dir():
        yield SKIPPED
        return
    yield "| Quotes | Fit, seconds | Repriced | Mean miss | Worst | Inside bid and ask | Off `model_price` |"
    yield "|---" * 7 + "|"
    fit = engine.calibrate(euro_stoxx())
    yield _row("Euro Stoxx 50", euro_stoxx(), len(fit.quotes))
    yield _row("Euro Stoxx 50, Feller's ratio 0.018", euro_stoxx(kappa=0.5, theta=0.04, sigma=1.5), 2 * cases)
    for name, file in (("SPX", "cboe_spx_quotedata.csv"), ("SPY, American", "cboe_spy_quotedata.csv")):
        yield _row(name, chain_request(file, model="stochastic_local_vol"), 8 * cases)
    scores = np.abs(_scores(fit, seed))
    typical = np.sqrt(np.mean(scores**2))
    yield f"\nMonte Carlo, {_PATHS:,} paths: {typical:.2f} standard errors RMS, and {scores.max():.2f} at worst."


def euro_stoxx(**changes: float) -> engine.CalibrationRequest:
    """Up to 2.3 years, with Heston's parameters held."""
    body = json.loads((MARKETS / "sx5e_2010-03-01.json").read_text())
    body["quotes"] = [quote for quote in body["quotes"] if quote["expiry"] <= 2.3]
    body["model"] = {"type": "stochastic_local_vol"} | HESTON | changes
    return engine.CalibrationRequest.model_validate(body | {"fitting": {"fixed": list(HESTON)}})


def terms_of(quote: object) -> dict:
    return {"type": "vanilla"} | {name: getattr(quote, name) for name in ("right", "strike", "expiry", "exercise")}


def vol_misses(fit: engine.CalibrationResult, quotes: list, prices: np.ndarray) -> np.ndarray:
    """Of Europeans."""
    points = {point.expiry: point for point in fit.forwards}
    misses = []
    for quote, price in zip(quotes, prices, strict=True):
        forward, discount = points[quote.expiry].forward, points[quote.expiry].discount_factor
        intrinsic = max((forward - quote.strike) * (1 if quote.right == "call" else -1), 0)
        deviation = deviations_of(
            np.log([quote.strike / forward]), np.array([(price / discount - intrinsic) / forward])
        )
        misses.append(abs(deviation[0] / quote.expiry**0.5 - quote.implied_vol))
    return np.array(misses)


def _row(name: str, request: engine.CalibrationRequest, count: int) -> str:
    """About `count` of the quotes are repriced, evenly spread."""
    fit, span = timed(lambda: engine.calibrate(request))
    quotes = fit.quotes[:: max(len(fit.quotes) // count, 1)]
    results = [
        engine.price(engine.PriceRequest(market=fit.market, model=fit.model, instrument=terms_of(quote)))
        for quote in quotes
    ]
    prices = np.array([result.price if result.converged else np.nan for result in results])
    misses = "| "
    if all(quote.exercise == "european" for quote in quotes):
        errors = vol_misses(fit, quotes, prices)
        misses = f"{errors.mean():.5f} | {errors.max():.5f}"
    inside = ""
    if fit.fit.quotes_inside_spread is not None:
        share = np.mean([quote.bid <= price <= quote.ask for quote, price in zip(quotes, prices, strict=True)])
        inside = f"{share:.1%} ({fit.fit.quotes_inside_spread / len(fit.quotes):.1%} of all, by the fit)"
    off = np.abs(prices - [quote.model_price for quote in quotes]).max() / fit.market.spot
    return f"| {name} | {span:.2f} | {len(quotes)} of {len(fit.quotes):,} | {misses} | {inside} | {off:.1e} |"


def _scores(fit: engine.CalibrationResult, seed: int) -> np.ndarray:
    """Each quote's Monte Carlo price less the model's, in standard errors. The rate is zero."""
    expiries = [point.expiry for point in fit.forwards]
    paths = monte_carlo.spots_at(fit.market.model_dump(), fit.model.model_dump(), expiries, _PATHS, _STEPS_A_ROW, seed)
    scores = []
    for expiry, spots in zip(expiries, paths, strict=True):
        for quote in (quote for quote in fit.quotes if quote.expiry == expiry):
            side = 1 if quote.right == "call" else -1
            mean, error = monte_carlo.mean_and_error(np.maximum(side * (spots - quote.strike), 0.0))
            scores.append((mean - quote.model_price) / error)
    return np.array(scores)
