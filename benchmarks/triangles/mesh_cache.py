"""What a hit in the mesh cache saves, and whether its price can be trusted."""

import math
import time
import timeit
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import partial
from statistics import geometric_mean

import numpy as np

import engine
from benchmarks import draws
from benchmarks.measure import reference
from engine.context import MeshCache
from workers.store.meshes import ENTRIES_PER_FAMILY

_PARAMETERS = "v0", "kappa", "theta", "sigma", "rho"
# Name, family, tolerance over the spot, draws for each of the benchmark's cases, and the spot's move in deviations.
_ROWS = (
    ("European", draws.european, 1e-5, 3, 0.25),
    ("European", draws.european, 1e-4, 6, 0.25),
    ("Digital, wide ranges", draws.wide_digital, 1e-4, 3, 0.25),
    ("Barrier", draws.barrier, 1e-4, 3, 0.25),
    ("American", draws.american, 1e-4, 3, 0.25),
    ("European, far spot", draws.european, 1e-4, 3, 2.0),
)


class MeshesInMemory(MeshCache):
    def __init__(self) -> None:
        self.families: dict[str, deque[bytes]] = defaultdict(partial(deque, maxlen=ENTRIES_PER_FAMILY))

    def entries(self, family: str) -> list[bytes]:
        return [*self.families[family]]

    def add(self, family: str, entry: bytes) -> None:
        self.families[family].append(entry)

    def drop(self, family: str, entry: bytes) -> None:
        self.families[family].remove(entry)


def with_mesh_cache(meshes: MeshesInMemory | None = None) -> engine.Context:
    """It starts with a copy of these meshes."""
    context = engine.Context()
    context.meshes = deepcopy(meshes) or MeshesInMemory()
    return context


def moved(body: draws.Body, random: np.random.Generator, reach: float = 0.25) -> draws.Body:
    """The spot moves by up to `reach` deviations. Half of the time, each parameter also moves by up to 2%."""
    model = body["model"]
    spread = draws.deviation(body["model"], body["instrument"]["expiry"])
    spot = body["market"]["spot"] * math.exp(spread * random.uniform(-reach, reach))
    if random.random() < 0.5:
        model = model | {name: model[name] * random.uniform(0.98, 1.02) for name in _PARAMETERS}
    return body | {"market": body["market"] | {"spot": spot}, "model": model}


def table(cases: int, seed: int) -> Iterator[str]:
    yield "| Method | Contract | Tolerance | Hits | Wrong | Covered | Fresh, ms | Hit, ms | Ratio | Least |"
    yield "|---" * 10 + "|"
    for method in ("cg", "dg"):
        for name, family, share, count, reach in _ROWS:
            figures = _row(method, family, share * draws.SPOT, count * cases, seed, reach)
            yield f"| `{method}` | {name} | {share:.0e} | {figures} |"


def _row(method: str, family: draws.Family, tolerance: float, cases: int, seed: int, reach: float) -> str:
    """The second request finds the earlier draws' meshes in the cache too. The fresh solve does not even store one."""
    random = np.random.default_rng(seed)
    meshes = MeshesInMemory()
    times = []
    hits = 0
    wrong = 0
    covered = 0

    def price(body: draws.Body, context: engine.Context, **settings: bool) -> engine.PriceResult:
        solver = {"method": method, "tolerance": tolerance} | settings
        return engine.price(engine.PriceRequest.model_validate(body | {"solver": solver}), context)

    for _ in range(cases):
        price(first := family(random), context := with_mesh_cache())
        for name, entries in context.meshes.families.items():
            meshes.families[name] += entries
        second = moved(first, random, reach)
        fresh, _ = _timed(lambda body=second: price(body, engine.Context(), mesh_cache=False))
        hit, result = _timed(lambda body=second: price(body, with_mesh_cache(meshes)))
        times.append((fresh, hit, fresh / hit))
        error = abs(result.price - reference(second, tolerance).price)
        hits += result.solver.triangles.mesh_cached and result.converged
        wrong += result.converged and error > tolerance
        covered += error <= result.error_estimate
    fresh, hit, ratio = map(geometric_mean, zip(*times, strict=True))
    least = min(each for _, _, each in times)
    return f"{hits} of {cases} | {wrong} | {covered} | {1e3 * fresh:.0f} | {1e3 * hit:.0f} | {ratio:.1f} | {least:.1f}"


def _timed(solve: Callable[[], engine.PriceResult]) -> tuple[float, engine.PriceResult]:
    """The processor's time; for a short solve, the better of two."""
    results = []
    timer = timeit.Timer(lambda: results.append(solve()), timer=time.process_time)
    first = timer.timeit(1)
    return first if first > 0.3 else min(first, timer.timeit(1)), results[0]
