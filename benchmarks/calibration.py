"""Calibration: real markets from ../shared/market, and American quotes that QuantLib made from known models."""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np

import engine
from benchmarks import calibration_quantlib
from benchmarks.market_files import MARKETS, SKIPPED, chain_request
from benchmarks.measure import seconds

START = {"type": "heston", "v0": 0.1, "kappa": 1.0, "theta": 0.1, "sigma": 0.5, "rho": -0.5}  # QuantLib's own test's
RANGES = {"v0": (0.02, 0.12), "kappa": (0.7, 4), "theta": (0.03, 0.1), "sigma": (0.25, 0.9), "rho": (-0.85, -0.2)}


def report(cases: int, seed: int) -> Iterator[str]:
    yield "| Fit | Quotes used | `rmse_vol` | Seconds | Compared |"
    yield "|---" * 5 + "|"
    if MARKETS.is_dir():
        yield from (*_dax(), _euro_stoxx(), *_cboe())
    else:
        yield f"| Real markets | | | | {SKIPPED} |"
    random = np.random.default_rng(seed)
    for _ in range(max(cases // 4, 1)):
        yield _recovery(random)


def _row(name: str, result: engine.CalibrationResult, span: float, remark: str = "") -> str:
    if not result.converged:
        raise RuntimeError(f"{name} did not converge, so its time would mean nothing: {result.warnings}")
    return f"| {name} | {result.fit.quotes_used:,} | {result.fit.rmse_vol:.4g} | {span:.3g} | {remark} |"


def _dax() -> Iterator[str]:
    """In turns, so that a change in the machine's load meets both sides."""
    request = chain_request("dax_2002-07-05.json", model=json.dumps(START))
    ours, theirs = partial(engine.calibrate, request), partial(calibration_quantlib.calibrate, request)
    spans = np.min([(seconds(ours, 5), theirs(64)[0], theirs(None)[0]) for _ in range(3)], axis=0)
    remark = (
        f"QuantLib reaches {theirs(64)[1]:.4g} and takes {spans[1] / spans[0]:.1f} times as long with 64 nodes, "
        f"{spans[2] / spans[0]:.1f} with its default engine"
    )
    yield _row("DAX, Heston, from QuantLib's start", ours(), spans[0], remark)
    unaided = partial(engine.calibrate, chain_request("dax_2002-07-05.json"))
    yield _row("DAX, Heston, no start", unaided(), seconds(unaided))


def _euro_stoxx() -> str:
    result = engine.calibrate(chain_request("sx5e_2010-03-01.json"))
    errors = []
    for quote in result.quotes:
        instrument = {"type": "vanilla"} | quote.model_dump(include={"right", "strike", "expiry"})
        solver = {"tolerance": min(quote.price / 1000, 1e-5 * result.market.spot)}  # a far wing is worth very little
        body = {"market": result.market, "model": result.model, "instrument": instrument, "solver": solver}
        priced = engine.price(engine.PriceRequest.model_validate(body))
        errors.append(abs(priced.implied_vol - quote.implied_vol))
    remark = f"Repriced through /price, the error is at most {max(errors):.5f}, and {np.mean(errors):.5f} on average"
    return _row("Euro Stoxx 50, local volatility", result, result.solver.seconds, remark)


def _cboe() -> Iterator[str]:
    for model in ("heston", "local_vol"):
        result = engine.calibrate(chain_request("cboe_spx_quotedata.csv", model=model))
        remark = f"{result.fit.quotes_inside_spread} inside bid and ask"
        yield _row(f"SPX, `{model}`", result, result.solver.seconds, remark)
    american = engine.calibrate(chain_request("cboe_spy_quotedata.csv"))
    as_european = partial(engine.calibrate, chain_request("cboe_spy_quotedata.csv", exercise="european"))
    remark = f"{american.solver.seconds / seconds(as_european):.1f} times as long as the same quotes taken for European"
    yield _row("SPY, Heston, American", american, american.solver.seconds, remark)


def _recovery(random: np.random.Generator) -> str:
    model = {name: random.uniform(*ends) for name, ends in RANGES.items()}
    market = {"spot": 100, "rate": random.uniform(0.02, 0.07), "dividend_yield": random.uniform(0, 0.02)}
    quotes = [
        {"right": "put", "exercise": "american", "strike": strike, "expiry": days / 365}
        | {"price": calibration_quantlib.american_put(market, model, strike, days)}
        for days in (61, 182, 365)
        for strike in (80, 90, 95, 100, 105, 110)
    ]
    result = engine.calibrate(engine.CalibrationRequest(market=market, model={"type": "heston"}, quotes=quotes))
    worst = max(abs(getattr(result.model, name) / value - 1) for name, value in model.items())
    return _row("Synthetic American puts", result, result.solver.seconds, f"Every parameter is back to {worst:.2%}")
