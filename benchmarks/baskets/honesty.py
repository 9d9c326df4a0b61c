"""Does a basket's error estimate hold? Geometric baskets against one-asset formulas, the rest against finer solves."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.baskets import draws, geometric
from benchmarks.draws import Body, Family
from benchmarks.honesty import Sweep

_any = partial(draws.basket, margins=draws.DIFFUSIVE + draws.PURE_JUMP)
_geometric = partial(_any, payoffs=("geometric",))

# Each family, its share of the cases, and the solver's settings.
FAMILIES: dict[str, tuple[Family, int, Body]] = {
    "Two assets, every payoff": (partial(_any, assets=2), 8, {}),
    "Two assets, one day to five weeks": (partial(_any, assets=2, expiries=(0.003, 0.1)), 4, {}),
    "Two assets, Clayton copula": (partial(_any, assets=2, clayton=True), 3, {}),
    "Two assets, geometric, `two_scale`": (partial(_geometric, assets=2), 3, {"method": "two_scale"}),
    "Two assets, geometric, `combination`": (partial(_geometric, assets=2), 3, {"method": "combination"}),
    "Two assets, every payoff, `wavelet`": (partial(_any, assets=2), 2, {"method": "wavelet"}),
    "Two assets, geometric, degree 1": (partial(_geometric, assets=2), 3, {"degree": 1}),
    "Two assets, geometric, American": (partial(_geometric, assets=2, exercise="american"), 2, {}),
    "Three assets, geometric": (partial(_geometric, assets=3), 3, {}),
    "Three assets, Clayton copula": (partial(_any, assets=3, clayton=True), 1, {}),
    "Four assets, geometric": (partial(_geometric, assets=4), 1, {}),
}


def reference(body: Body) -> float:
    option = body["instrument"]
    if option["payoff"] != "geometric" or "jump_dependence" in body["model"]:
        return draws.priced(body, tolerance=5e-4, work_budget=50).price
    return geometric.american(body) if option["exercise"] == "american" else geometric.european(body)


def sweep(family: Family, cases: int, seed: int, **solver: object) -> Sweep:
    random = np.random.default_rng(seed)
    bodies = [family(random) for _ in range(cases)]
    results = [draws.priced(body, **solver) for body in bodies]
    tolerances = [1e-4 * max(body["market"]["spots"]) for body in bodies]
    return Sweep.of(results, [reference(body) for body in bodies], tolerances)


def report(cases: int, seed: int) -> Iterator[str]:
    yield "| Basket | Cases | Converged | Converged but wrong | Covered by the estimate | Median overstatement |"
    yield "|---" * 6 + "|"
    for name, (family, share, solver) in FAMILIES.items():
        *counts, overstatement = sweep(family, share * cases, seed, **solver)
        yield f"| {name} | {' | '.join(map(str, counts))} | {overstatement:.0f} |"
