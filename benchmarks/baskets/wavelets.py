"""The compressed wavelet matrix of Algorithm 3.3 as its grid grows, and the method `wavelet` beside `auto`."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.stats import gmean

from benchmarks.baskets import draws
from benchmarks.draws import Body
from benchmarks.measure import seconds
from engine.arrays import Complexes
from engine.baskets.generator import Generator
from engine.baskets.plan import COARSENING
from engine.baskets.problem import Problem
from engine.fem.torus.grid import Torus
from engine.fem.torus.sparse_tensor import WaveletEquation
from engine.schema.basket import BasketRequest

STEPS = 12


def coarse_equation(body: Body, cells: int, depth: int) -> tuple[WaveletEquation, Complexes]:
    """That of one step, and the symbol that it compresses."""
    problem = Problem(BasketRequest.model_validate(body).canonical())
    generator = Generator(problem, COARSENING)
    axes = [generator.axis(index, cells, 1) for index in range(len(problem.assets))]
    torus = Torus(tuple(axis.circle for axis in axes))
    whole = torus.fold(generator.symbol(axes, lambda: None))
    weight = problem.expiry / STEPS / 2
    return WaveletEquation(torus, whole, weight, depth, lambda: None), 1 + weight * whole


def report(cases: int, seed: int) -> Iterator[str]:
    random = np.random.default_rng(seed)
    body = draws.basket(random, 2, ("merton", "kou"), clayton=True)
    yield "| Cells an axis | Nodes | Wavelets | Entries a row | Share of the dense matrix |"
    yield "|---" * 5 + "|"
    for depth in range(2, 6):
        cells = 12 << depth
        matrix = coarse_equation(body, cells, depth)[0].matrix
        size = matrix.shape[0]
        yield f"| {cells} | {cells**2:,} | {size:,} | {matrix.nnz / size:.0f} | {matrix.nnz / size**2:.1%} |"
    bodies = [draws.basket(random, 2) for _ in range(cases)]
    ratios = [_seconds(body, "wavelet") / _seconds(body, "auto") for body in bodies]
    yield f"\nOn {cases} baskets of two assets, `wavelet` takes {gmean(ratios):.0f} times as long as `auto`."


def _seconds(body: Body, method: str) -> float:
    return seconds(partial(draws.priced, body, method=method))
