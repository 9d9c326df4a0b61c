"""`vol_surface` on the Cboe chains in ../shared/market: repricing through /price, arbitrage, and cost."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

import engine
from benchmarks.market_files import MARKETS, SKIPPED, chain_request
from benchmarks.measure import peak_megabytes, seconds

CHAINS = {"SPX": "cboe_spx_quotedata.csv", "SPY": "cboe_spy_quotedata.csv"}


def report(cases: int, seed: int) -> Iterator[str]:
    if not MARKETS.is_dir():
        yield SKIPPED
        return
    yield "| Chain | Quotes | Inside bid and ask | Of those left out | Calls on the grid | Arbitrages |"
    yield "|---" * 6 + "|"
    for name, file in CHAINS.items():
        yield _accuracy(name, chain_request(file, model="vol_surface"))
    yield "\n| SPY's fit | Seconds | Over Heston's | Peak MB |"
    yield "|---" * 4 + "|"
    yield from _costs()


def _prices(fit: engine.CalibrationResult, terms: list[dict]) -> np.ndarray:
    body = {"market": fit.market, "model": fit.model}
    results = engine.price_many([engine.PriceRequest(**body, instrument={"type": "vanilla"} | each) for each in terms])
    return np.array([result.price if result.converged else np.nan for result in results])


def _share_inside(fit: engine.CalibrationResult, quotes: list) -> float:
    prices = _prices(fit, [quote.model_dump(include={"right", "strike", "expiry", "exercise"}) for quote in quotes])
    return float(np.mean([quote.bid <= price <= quote.ask for quote, price in zip(quotes, prices, strict=True)]))


def _accuracy(name: str, request: engine.CalibrationRequest) -> str:
    fit = engine.calibrate(request)
    spot = request.market.spot
    live = [quote for quote, expiry in zip(request.quotes, request.expiries(), strict=True) if expiry > 0]
    judged = [quote for quote in live if quote.bid > 0 and (quote.strike > spot) == (quote.right == "call")]
    strikes = defaultdict(set)
    for quote in live:
        strikes[quote.expiry].add(quote.strike)
    left_out = {(expiry, strike) for expiry, row in strikes.items() for strike in sorted(row)[1::3]}
    kept = tuple(quote for quote in live if (quote.expiry, quote.strike) not in left_out)
    unseen = [quote for quote in judged if (quote.expiry, quote.strike) in left_out]
    thinned = engine.calibrate(request.model_copy(update={"quotes": kept}))
    calls, arbitrages = _arbitrages(fit)
    shares = f"{_share_inside(fit, judged):.1%} | {_share_inside(thinned, unseen):.1%}"
    return f"| {name} | {len(judged):,} | {shares} | {calls:,} | {arbitrages} |"


def _arbitrages(fit: engine.CalibrationResult) -> tuple[int, int]:
    """Among European calls 0.2% apart, from half the forward to 1.5 times it, at the expiries and half way between."""
    expiries = [point.expiry for point in fit.forwards]
    moneyness = np.arange(0.5, 1.5, 0.002)
    rows = []
    for expiry in sorted(expiries + [(early + late) / 2 for early, late in pairwise([0, *expiries])]):
        call = {"right": "call", "expiry": expiry}
        cheap, dearer = _prices(fit, [call | {"strike": 1e-6 * fit.market.spot * step} for step in (2, 1)])
        discount = (dearer - cheap) / (1e-6 * fit.market.spot)
        forward = (2 * dearer - cheap) / discount
        rows.append(_prices(fit, [call | {"strike": forward * each} for each in moneyness]) / (discount * forward))
    calls = np.array(rows)
    slopes = np.diff(calls) / 0.002
    gains = [slopes, -1 - slopes, -np.diff(slopes), -np.diff(calls, axis=0)]
    return calls.size, sum(int((~(gain < 1e-8)).sum()) for gain in gains)


def _costs() -> Iterator[str]:
    fits = {
        "`heston`": {"model": "heston"},
        "`vol_surface`": {"model": "vol_surface"},
        "`local_vol`": {"model": "local_vol"},
        "`local_vol`, read as European": {"model": "local_vol", "exercise": "european"},
    }
    spans = []
    for name, options in fits.items():
        work = partial(engine.calibrate, chain_request(CHAINS["SPY"], **options))
        spans.append(seconds(work, 2))
        yield f"| {name} | {spans[-1]:.2f} | {spans[-1] / spans[0]:.2f} | {peak_megabytes(work):.0f} |"
