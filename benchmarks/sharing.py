"""What a strike chain and the parameter sensitivities cost, in single prices."""

from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean, mean

import numpy as np

import engine
from benchmarks import draws
from benchmarks.measure import request, seconds

STRIKES = 50


def report(cases: int, seed: int) -> Iterator[str]:
    yield "| Work | Cost in single prices | Most |"
    yield "|---|---|---|"
    random = np.random.default_rng(seed)
    yield _row(f"{STRIKES} American strikes", [_chain_cost(draws.american(random)) for _ in range(cases)])
    for name, family in (("European", draws.european), ("American", draws.american), ("barrier", draws.barrier)):
        yield _row(f"Price and five sensitivities, {name}", [_sensitivity_cost(family(random)) for _ in range(cases)])


def _chain_cost(body: draws.Body) -> float:
    """Over the mean time of every fifth strike priced alone."""
    chain = [request(option) for option in draws.chain(body, body["instrument"]["expiry"], STRIKES)]
    single = mean(seconds(partial(engine.price, one), 2) for one in chain[2::5])
    return seconds(partial(engine.price_many, chain), 2) / single


def _sensitivity_cost(body: draws.Body) -> float:
    with_them = request(body | {"outputs": {"sensitivities": True}})
    return seconds(partial(engine.price, with_them)) / seconds(partial(engine.price, request(body)))


def _row(name: str, costs: list[float]) -> str:
    return f"| {name} | {geometric_mean(costs):.1f} | {max(costs):.1f} |"
