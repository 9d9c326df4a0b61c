"""Time and memory of each kind of job, at its usual size and at ten times that."""

import multiprocessing
import resource
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import engine
from benchmarks import draws
from benchmarks.draws import EUROPEAN_PUT
from benchmarks.measure import TOLERANCE, request
from workers import samples

AMERICAN = draws.with_terms(EUROPEAN_PUT, exercise="american")
Work = Callable[[], object]


def _price(body: draws.Body, tolerance: float, method: str, size: int) -> Work:
    return partial(engine.price, request(body, tolerance / size, method))


def _bermudan(size: int) -> Work:
    dates = np.linspace(0, 1, 12 * size + 1)[1:].tolist()
    return partial(engine.price, request(draws.with_terms(EUROPEAN_PUT, exercise="bermudan", exercise_times=dates)))


def _batch(size: int) -> Work:
    chains = (draws.chain(AMERICAN, expiry, 50 * size) for expiry in np.geomspace(0.02, 2, 10))
    return partial(engine.price_many, [request(option) for chain in chains for option in chain])


def _basket(size: int) -> Work:
    body = samples.BASKET_PUT | {"solver": {"tolerance": 0.01 / size}}
    return partial(engine.price_basket, engine.BasketRequest.model_validate(body))


def _storage(size: int) -> Work:
    body = samples.LEASE | {"facility": samples.LEASE["facility"] | {"horizon": size}}
    return partial(engine.value_storage, engine.StorageRequest.model_validate(body))


def _calibration(size: int) -> Work:
    options = [option for expiry in np.geomspace(0.1, 3, 10) for option in draws.chain(EUROPEAN_PUT, expiry, 10 * size)]
    prices = engine.price_many([request(option, 1e-8, "fourier") for option in options])
    quotes = [
        {name: option["instrument"][name] for name in ("expiry", "strike")} | {"implied_vol": price.implied_vol}
        for option, price in zip(options, prices, strict=True)
    ]
    body = {"market": EUROPEAN_PUT["market"], "model": {"type": "heston"}, "quotes": quotes}
    return partial(engine.calibrate, engine.CalibrationRequest.model_validate(body))


def _under(model: draws.Body) -> draws.Body:
    return AMERICAN | {"model": model}


_SMILE = {"type": "local_vol", "times": [0, 1], "spots": [60, 100, 150], "vols": [[0.4, 0.2, 0.22], [0.3, 0.22, 0.2]]}
_KOU = {"type": "kou", "sigma": 0.2, "intensity": 1, "p_up": 0.3, "eta_up": 20, "eta_down": 10}
JOBS: dict[tuple[str, str], Callable[[int], Work]] = {
    ("Heston American", "accuracy, from 1e-5"): partial(_price, AMERICAN, TOLERANCE, "pde"),
    ("Heston European, `cg`", "accuracy, from 1e-4"): partial(_price, EUROPEAN_PUT, 10 * TOLERANCE, "cg"),
    ("Heston Bermudan", "dates, from 12"): _bermudan,
    ("Local volatility American", "accuracy, from 1e-5"): partial(_price, _under(_SMILE), TOLERANCE, "pde"),
    ("Kou American", "accuracy, from 1e-5"): partial(_price, _under(_KOU), TOLERANCE, "pde"),
    ("Batch of Americans", "options, from 500"): _batch,
    ("Basket of two", "accuracy, from 1e-4"): _basket,
    ("Storage", "years, from 1"): _storage,
    ("Heston calibration", "quotes, from 100"): _calibration,
}


def report(cases: int, seed: int) -> Iterator[str]:
    yield "Memory is the growth of a warm process's peak resident size.\n"
    yield "| Job | Ten times the | Usual | At ten times |"
    yield "|---|---|---|---|"
    for job in JOBS:
        with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
            cells = [pool.apply(_measure, (job, size)) for size in (1, 10)]
        yield f"| {' | '.join([*job, *cells])} |"


def _measure(job: tuple[str, str], size: int) -> str:
    """In a new process, whose peak is its own. Warming up faults in the pages of the code."""
    work = JOBS[job](size)
    engine.warm_up()
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    started = time.perf_counter()
    outcome = work()
    took, grown = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    converged = all(result.converged for result in (outcome if isinstance(outcome, list) else [outcome]))
    return f"{1e3 * took:,.{int(took < 0.01)}f} ms, {grown / 1024:.0f} MB" + ("" if converged else ", not converged")
