"""Bates's model beside QuantLib's analytic and finite difference engines, and the error estimate of its `pde`."""

from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np
import QuantLib as ql

import engine
from benchmarks import levy_draws
from benchmarks.draws import DAYS_PER_YEAR, Body
from benchmarks.levy import honesty
from benchmarks.measure import request, seconds
from benchmarks.quantlib_side import TODAY

GRIDS = ((50, 100, 25), (100, 200, 50))  # steps, spot nodes, variance nodes


def report(cases: int, seed: int) -> Iterator[str]:
    random = np.random.default_rng(seed)
    yield "| Ours | QuantLib | Largest difference, at a spot of 100 | Median | Our ms | Its ms |"
    yield "|---" * 6 + "|"
    europeans = [levy_draws.european("bates", random, (30, 90, 180, 360, 720)) for _ in range(4 * cases)]
    for method in ("fourier", "pde"):
        yield _row(f"`{method}`, European", "`BatesEngine`", europeans, method, None)
    americans = [levy_draws.american("bates", random) for _ in range(cases)]
    for grid in GRIDS:
        yield _row("`pde`, American", f"`FdBatesVanillaEngine`, {' x '.join(map(str, grid))}", americans, "pde", grid)
    yield ""
    yield from honesty(("bates",), cases, seed)


def price(body: Body, grid: tuple[int, int, int] | None) -> float:
    """By finite differences on the grid, or else by the Fourier integral."""
    ql.Settings.instance().evaluationDate = TODAY
    terms, model = body["instrument"], _model(body)
    expiry = TODAY + round(terms["expiry"] * DAYS_PER_YEAR)
    exercise = ql.AmericanExercise(TODAY, expiry) if "exercise" in terms else ql.EuropeanExercise(expiry)
    right = ql.Option.Call if terms["right"] == "call" else ql.Option.Put
    option = ql.VanillaOption(ql.PlainVanillaPayoff(right, terms["strike"]), exercise)
    option.setPricingEngine(ql.FdBatesVanillaEngine(model, *grid) if grid else ql.BatesEngine(model, 1e-12, 100_000))
    return float(option.NPV())


def _row(ours: str, theirs: str, bodies: list[Body], method: str, grid: tuple[int, int, int] | None) -> str:
    results = [engine.price(request(body, method=method)) for body in bodies]
    prices: list[float] = []
    spans = [seconds(partial(lambda body: prices.append(price(body, grid)), body), 1) for body in bodies]
    gaps = np.abs(np.subtract([result.price for result in results], prices))
    times = 1e3 * geometric_mean([result.solver.seconds for result in results]), 1e3 * geometric_mean(spans)
    return f"| {ours} | {theirs} | {gaps.max():.0e} | {np.median(gaps):.0e} | {times[0]:.1f} | {times[1]:.1f} |"


def _model(body: Body) -> Any:
    market, model = body["market"], body["model"]
    curves = [
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, market[name], ql.Actual360()))
        for name in ("rate", "dividend_yield")
    ]
    names = ("v0", "kappa", "theta", "sigma", "rho", "intensity", "jump_mean", "jump_std")
    spot = ql.QuoteHandle(ql.SimpleQuote(market["spot"]))
    return ql.BatesModel(ql.BatesProcess(*curves, spot, *(model[name] for name in names)))
