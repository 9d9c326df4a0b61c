"""A book of 1,000 Heston Europeans by `fourier`, beside QuantLib's AnalyticHestonEngine, at 1e-10 of the spot."""

import math
import time
from collections.abc import Callable, Iterator
from statistics import geometric_mean
from typing import Any

import numpy as np
import QuantLib as ql
from numpy.random import Generator

import engine
from benchmarks import draws, quantlib_side
from benchmarks.draws import DAYS_PER_YEAR, SPOT, Body
from benchmarks.measure import request, seconds

OPTIONS = 1000
TOLERANCE = 1e-10 * SPOT
LISTED_DAYS = (7, 14, 21, 30, 45, 60, 90, 120, 150, 180, 270, 360, 450, 540, 720, 900, 1080, 1260, 1440, 1800)
DEVIATIONS = 2.5  # of the farthest strikes from the spot
ORDERS = (32, 48, 64, 80, 96, 112, 128, 144, 160, 192)  # of QuantLib's Gauss-Laguerre rule, which has no higher
DEFAULT_ORDER = 144
REPEATS = 5


def surface(random: Generator) -> list[Body]:
    """One model, on 10 to 20 listed expiries."""
    body = draws.european(random)
    days = random.choice(LISTED_DAYS, random.integers(10, 21), replace=False)
    return [_option(random, body, days[index * len(days) // OPTIONS]) for index in range(OPTIONS)]


def own_expiries(random: Generator) -> list[Body]:
    body = draws.european(random)
    days = random.choice(np.arange(7, 1801), OPTIONS, replace=False)
    return [_option(random, body, own) for own in days]


def own_models(random: Generator) -> list[Body]:
    return [_option(random, draws.european(random), random.choice(LISTED_DAYS)) for _ in range(OPTIONS)]


def _option(random: Generator, body: Body, days: int) -> Body:
    expiry = int(days) / DAYS_PER_YEAR
    strike = SPOT * math.exp(random.uniform(-DEVIATIONS, DEVIATIONS) * draws.deviation(body["model"], expiry))
    return draws.with_terms(body, expiry=expiry, strike=strike, right=str(random.choice(["call", "put"])))


def report(cases: int, seed: int) -> Iterator[str]:
    yield "Each ratio: the geometric mean (the least). Both sides are timed from requests or options already built.\n"
    yield (
        "| Book | `fourier`, µs an option | QuantLib's cheapest rule, µs | Over ours | Its default rule over ours "
        "| Validating a request, µs | Largest difference over the spot |"
    )
    yield "|---|---|---|---|---|---|---|"
    for name, book, count in (
        ("One model, 10 to 20 expiries", surface, cases),
        ("One model, 1,000 expiries", own_expiries, math.ceil(cases / 3)),
        ("1,000 models", own_models, math.ceil(cases / 3)),
    ):
        random = np.random.default_rng(seed)
        ours, cheapest, default, validation, gaps = np.array([race(book(random)) for _ in range(count)]).T
        times = [f"{1e6 / OPTIONS * geometric_mean(spans):.3g}" for spans in (ours, cheapest, validation)]
        ratios = [f"{geometric_mean(theirs / ours):.1f} ({min(theirs / ours):.1f})" for theirs in (cheapest, default)]
        yield f"| {' | '.join([name, *times[:2], *ratios, times[2]])} | {max(gaps) / SPOT:.0e} |"


def race(bodies: list[Body]) -> tuple[float, float, float, float, float]:
    """The seconds of ours, of QuantLib's cheapest and default rules, and of validation; and the largest difference.

    The cheapest rule is the lowest order that prices the whole book to the tolerance, or else the highest. The truth is
    the highest, or QuantLib's far slower adaptive rule where that differs from our price.
    """
    started = time.perf_counter()
    requests = [request(body, TOLERANCE, "fourier") for body in bodies]
    validation = time.perf_counter() - started
    rival, results = _rival(bodies), engine.price_many(requests)
    truth = rival(ORDERS[-1])[1]
    for index, result in enumerate(results):
        if abs(result.price - truth[index]) > TOLERANCE / 100:
            (truth[index],) = _rival([bodies[index]])(1e-10, 10**6)[1]
    gap = max(abs(result.price - price) for result, price in zip(results, truth, strict=True))
    if gap > TOLERANCE or not all(result.converged for result in results):
        raise RuntimeError(f"fourier missed its tolerance, so its time would mean nothing: {bodies[0]}")
    order = next((order for order in ORDERS if np.abs(rival(order)[1] - truth).max() <= TOLERANCE), ORDERS[-1])
    cheapest, default = (min(rival(own)[0] for _ in range(REPEATS)) for own in (order, DEFAULT_ORDER))
    return seconds(lambda: engine.price_many(requests), REPEATS), cheapest, default, validation, gap


def _rival(bodies: list[Body]) -> Callable[..., tuple[float, np.ndarray]]:
    """From an engine's settings to the seconds that its prices take, and the prices."""
    keys = [(*body["market"].values(), *body["model"].values()) for body in bodies]
    models = {key: quantlib_side.model_of(body) for key, body in dict(zip(keys, bodies, strict=True)).items()}
    terms = [body["instrument"] for body in bodies]
    options = [ql.VanillaOption(quantlib_side.payoff_of(own), quantlib_side.exercise_of(own)) for own in terms]

    def priced(*settings: Any) -> tuple[float, np.ndarray]:
        engines = {key: ql.AnalyticHestonEngine(model, *settings) for key, model in models.items()}
        for key, option in zip(keys, options, strict=True):
            option.setPricingEngine(engines[key])
        started = time.perf_counter()
        prices = [option.NPV() for option in options]
        return time.perf_counter() - started, np.array(prices)

    return priced
