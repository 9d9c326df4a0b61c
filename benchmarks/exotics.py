"""The path-dependent contracts under Heston, beside an American put and beside a compiled Monte Carlo."""

import math
import resource
import time
from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

import numpy as np
from numpy.random import Generator

import engine
from benchmarks import draws
from benchmarks.draws import SPOT, Body
from benchmarks.exotics_monte_carlo import simulate
from benchmarks.measure import seconds

_PATHS = 50_000  # of the run whose time is scaled


def memory_note(random: Generator) -> Body:
    terms = {"type": "autocallable", "notional": 100, "reference": SPOT * random.uniform(0.95, 1.05), "expiry": 3}
    terms |= {"observation_times": "quarterly", "autocall_level": 1, "coupon": 0.02, "coupon_level": 0.8}
    return draws.european(random) | {"instrument": terms | {"knock_in_level": 0.6, "memory": True}}


def daily_barrier(random: Generator) -> Body:
    return draws.with_terms(draws.barrier(random, (360,)), monitoring_times="daily")


def one_touch(random: Generator) -> Body:
    body = draws.european(random, (360,))
    upper = SPOT * math.exp(random.uniform(0.3, 1.2) * draws.deviation(body["model"], 1))
    return body | {"instrument": {"type": "touch", "paid": "at_expiry", "expiry": 1, "upper": upper}}


def monthly_asian(random: Generator) -> Body:
    return draws.with_terms(draws.european(random, (360,)), type="asian", fixing_times="monthly")


def asset_digital(random: Generator) -> Body:
    return draws.with_terms(draws.european(random, (360,)), type="digital", pays="asset")


# With the dates on which the Monte Carlo looks at a path. With fewer, its bridge misprices the touch.
FAMILIES = {
    "Three-year quarterly memory note": (memory_note, 12),
    "A year's daily barrier": (daily_barrier, 252),
    "A year's one-touch": (one_touch, 252),
    "A year's monthly Asian": (monthly_asian, 12),
    "A year's asset digital": (asset_digital, 1),
}


def report(cases: int, seed: int) -> Iterator[str]:
    yield "Each cell: the geometric mean (the worst case). Times are the processor's.\n"
    yield "| Contract | Cases | Unconverged | ms | In Americans | Speed over Monte Carlo | Worst gap, in its errors |"
    yield "|---" * 7 + "|"
    for name, (family, dates) in FAMILIES.items():
        random = np.random.default_rng(seed)
        ours, americans, rivals, gaps, missed = np.array([_race(family(random), dates) for _ in range(cases)]).T
        costs, speeds = ours / americans, rivals / ours
        cells = f"{1e3 * geometric_mean(ours):.3g}", f"{geometric_mean(costs):.1f} ({costs.max():.1f})"
        speed = f"{geometric_mean(speeds):,.0f} ({speeds.min():,.0f})"
        yield f"| {name} | {cases} | {missed.sum():.0f} | {' | '.join(cells)} | {speed} | {gaps.max():.1f} |"
    yield f"\nThe process's peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB."


def _race(body: Body, dates: int) -> tuple[float, ...]:
    """The American is a one-year put at the money, on the same market and model."""
    put = {"type": "vanilla", "right": "put", "strike": SPOT, "expiry": 1, "exercise": "american"}
    asked, american = (engine.PriceRequest.model_validate(own) for own in (body, body | {"instrument": put}))
    result = engine.price(asked)
    mean, deviation = simulate(body, dates, _PATHS, 0)
    needed = (deviation / (asked.tolerance / 2)) ** 2
    rival = seconds(partial(simulate, body, dates, _PATHS, 0), 1, time.process_time) * needed / _PATHS
    ours, theirs = (seconds(partial(engine.price, own), 2, time.process_time) for own in (asked, american))
    return ours, theirs, rival, abs(result.price - mean) * math.sqrt(_PATHS) / deviation, not result.converged
