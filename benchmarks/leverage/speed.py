"""`stochastic_local_vol` on the Euro Stoxx 50 beside QuantLib: the calibration, and barriers under the result."""

import resource
from collections.abc import Iterator
from functools import partial

import numpy as np

import engine
from benchmarks.leverage import quantlib
from benchmarks.leverage.markets import euro_stoxx, terms_of, vol_misses
from benchmarks.market_files import MARKETS, SKIPPED
from benchmarks.measure import seconds, timed
from benchmarks.quantlib_side import DENSE
from benchmarks.rival import Rival

BARRIERS = {  # levels are over the spot
    "Down-and-out put, 1 year": {"right": "put", "strike": 1.0, "lower": 0.7, "expiry": 1.0},
    "Up-and-out call, 1 year": {"right": "call", "strike": 1.0, "upper": 1.3, "expiry": 1.0},
    "Down-and-out call, 2 years": {"right": "call", "strike": 1.0, "lower": 0.8, "expiry": 2.0},
}
_PATIENCE = 12.0  # seconds
_REPRICING_GRID = (100, 200, 50)


def report(cases: int, seed: int) -> Iterator[str]:
    if not MARKETS.is_dir():
        yield SKIPPED
        return
    fit = engine.calibrate(euro_stoxx())
    ours = {name: _barrier(fit, terms) for name, terms in BARRIERS.items()}
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    yield f"The whole process, before QuantLib runs: {megabytes:.0f} MB.\n"
    yield "| Barrier | Seconds | Error | QuantLib, to the tolerance | To our error |"
    yield "|---" * 5 + "|"
    heston = quantlib.heston_of(fit)
    leverage = quantlib.leverage_of(fit)
    spot = fit.market.spot
    for name, (terms, span, price, truth) in ours.items():
        rival = Rival(partial(quantlib.price, heston, leverage, terms), truth)
        cells = []
        for allowed in (1e-5 * spot, abs(price - truth)):
            attempt = rival.cheapest(DENSE, allowed, _PATIENCE)
            ratio = f"{'over ' * (attempt.error > allowed)}{attempt.seconds / span:.0f} times"
            cells.append(f"{ratio}, with {attempt.error / spot:.0e}")
        yield f"| {name} | {span:.3f} | {abs(price - truth) / spot:.0e} | {' | '.join(cells)} |"
    yield "\n| Calibration | Seconds | Mean miss | Worst | Ratio |"
    yield "|---" * 5 + "|"
    yield from _calibrations(fit)


def _barrier(fit: engine.CalibrationResult, levels: dict) -> tuple[dict, float, float, float]:
    """Its terms, and the seconds and the price at the default tolerance; then the price at a twentieth of that."""
    spot = fit.market.spot
    terms = {name: spot * value if name in ("strike", "lower", "upper") else value for name, value in levels.items()}
    terms |= {"type": "barrier", "knock": "out"}
    request = partial(engine.PriceRequest, market=fit.market, model=fit.model, instrument=terms)
    work = partial(engine.price, request())
    truth = engine.price(request(solver={"tolerance": 5e-7 * spot, "work_budget": 1000}))
    return terms, seconds(work), work().price, truth.price


def _calibrations(fit: engine.CalibrationResult) -> Iterator[str]:
    """QuantLib is given the local volatility, and reprices every third quote with its own engine."""
    span = seconds(partial(engine.calibrate, euro_stoxx()))
    yield f"| meshprice, with the surface | {span:.2f} | {fit.fit.mean_vol_error:.5f} | {fit.fit.max_vol_error:.5f} | |"
    heston, local_vol = quantlib.heston_of(fit), quantlib.local_vol_of(fit)
    leverage, theirs = timed(partial(quantlib.calibrated, heston, local_vol, fit.model.times[-1], (201, 101)))
    quotes = fit.quotes[1::3]
    prices = np.array([quantlib.price(heston, leverage, terms_of(quote), _REPRICING_GRID) for quote in quotes])
    misses = vol_misses(fit, quotes, prices)
    yield f"| QuantLib, 201 by 101 | {theirs:.1f} | {misses.mean():.5f} | {misses.max():.5f} | {theirs / span:.0f} |"
