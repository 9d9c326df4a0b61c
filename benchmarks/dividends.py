"""What cash dividends cost a Heston American: in a chain, and in the slowest of many draws. In CPU time."""

import time
from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

import numpy as np
from numpy.random import Generator

import engine
from benchmarks import draws
from benchmarks.measure import request, seconds, timed

OPTIONS = 100
QUARTERLY = 0.005 * draws.SPOT
CHAINS = {"One expiry": (1.0,), "Four expiries": (0.25, 0.5, 0.75, 1.0)}
DRAWS_PER_CASE = 25


def report(cases: int, seed: int) -> Iterator[str]:
    yield f"| {OPTIONS} Americans | With no dividends, ms | With them, ms | Ratio | Over one by one |"
    yield "|---" * 5 + "|"
    for name, expiries in CHAINS.items():
        for right in ("put", "call"):
            random = np.random.default_rng(seed)
            times = [_chain_times(draws.american(random), right, expiries) for _ in range(max(cases // 4, 1))]
            plain, paying, apart = (1e3 * geometric_mean(column) for column in zip(*times, strict=True))
            yield f"| {name}, {right}s | {plain:.0f} | {paying:.0f} | {paying / plain:.1f} | {paying / apart:.2f} |"
    yield "\n| Draws | Median, ms | 99th percentile, ms | Ratio | Not converged |"
    yield "|---" * 5 + "|"
    yield _tail(DRAWS_PER_CASE * cases, seed)


def skewed_american(random: Generator, pays: bool) -> draws.Body:
    """A put; or, if the stock pays a dividend, a put or a call."""
    body = draws.european(random)
    body["model"] |= {"rho": random.uniform(-0.92, -0.5), "sigma": random.uniform(0.2, 1.5)}
    if not pays:
        return draws.with_terms(body, right="put", exercise="american")
    date = random.uniform(0.05, 0.95) * body["instrument"]["expiry"]
    body["market"]["dividends"] = [{"time": date, "amount": random.uniform(0.003, 0.02) * draws.SPOT}]
    return draws.with_terms(body, exercise="american")


def with_quarterly_dividends(body: draws.Body) -> draws.Body:
    dates = np.arange(0.1, body["instrument"]["expiry"], 0.25).tolist()
    return draws.with_market(body, dividends=[{"time": date, "amount": QUARTERLY} for date in dates])


def _chain_times(body: draws.Body, right: str, expiries: tuple[float, ...]) -> tuple[float, float, float]:
    """With no dividends, with them, and with them one by one, which is scaled from every ninth option."""
    body = draws.with_terms(body, right=right)
    options = [option for expiry in expiries for option in draws.chain(body, expiry, OPTIONS // len(expiries))]
    plain = [request(option) for option in options]
    paying = [request(with_quarterly_dividends(option)) for option in options]
    apart = OPTIONS * np.mean([_cpu_seconds([one]) for one in paying[5::9]])
    return _cpu_seconds(plain), _cpu_seconds(paying), apart


def _tail(count: int, seed: int) -> str:
    random, spans, missed = np.random.default_rng(seed), [], 0
    for index in range(count):
        result, span = timed(partial(engine.price, request(skewed_american(random, pays=index % 2 == 1))))
        missed += not result.converged
        spans.append(span)
    median, slow = 1e3 * np.percentile(spans, [50, 99])
    return f"| {count} | {median:.1f} | {slow:.0f} | {slow / median:.1f} | {missed} |"


def _cpu_seconds(requests: list[engine.PriceRequest]) -> float:
    return seconds(partial(engine.price_many, requests), 1, time.process_time)
