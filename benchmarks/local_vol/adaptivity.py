"""How many cells the adapted meshes of `dwr` save over uniform ones."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from statistics import geometric_mean

import numpy as np

import engine
from benchmarks import draws
from benchmarks.local_vol.draws import smiling, wide_european, with_barriers
from benchmarks.measure import IMAGES, TOLERANCE, reference, request, seconds
from engine.fem.slabs import sweeps
from engine.fem.slabs.slab import Slab
from engine.models.catalogue import dynamics_of
from engine.options.contracts.catalogue import contract_of
from engine.options.dwr.equation import equation_of
from engine.options.dwr.goals import point_loads
from engine.options.pde.local_vol.problem import LineProblem
from engine.options.query import Query


def by_dwr(body: draws.Body, time_degree: int, tolerance: float, **outputs: bool) -> engine.PriceResult:
    solver = {"method": "dwr", "time_degree": time_degree, "tolerance": tolerance}
    return engine.price(engine.PriceRequest.model_validate(body | {"solver": solver, "outputs": outputs}))


def uniform_mesh(
    body: draws.Body, cells: int, slabs: int, tolerance: float = TOLERANCE
) -> tuple[LineProblem, list[Slab]]:
    """On the domain of `dwr`, with vertices on the strike and the spot, and even cells between them."""
    canonical = request(body, method="dwr").canonical()
    ((_, claim),), strike = contract_of(canonical).legs, canonical.instrument.strike
    spots = np.array([canonical.market.spot / strike])
    query = Query(spots, np.array([tolerance / strike]), 0.0)
    problem = LineProblem.of(claim, dynamics_of(canonical), query, spots, scales=False)
    frame, times = problem.frame, np.linspace(0, claim.expiry, slabs + 1)
    anchors = np.unique(np.clip([frame.left, 0.0, *problem.positions, frame.right], frame.left, frame.right))
    counts = np.maximum(np.round(cells * np.diff(anchors) / np.ptp(anchors)), 1).astype(int)
    vertices = np.unique(
        np.concatenate([np.linspace(*ends, n + 1) for ends, n in zip(pairwise(anchors), counts, strict=True)])
    )
    return problem, [Slab(start, end, vertices) for start, end in pairwise(times)]


def on_a_uniform_mesh(
    body: draws.Body, time_degree: int, cells: int, slabs: int, tolerance: float = TOLERANCE
) -> float:
    """The price, by the scheme of `dwr`."""
    problem, mesh = uniform_mesh(body, cells, slabs, tolerance)
    field = deque(sweeps.forward(mesh, equation_of(problem), 1, time_degree + 1), maxlen=1)[0]
    today = np.interp(problem.positions, mesh[0].vertices, field.sum(axis=(1, 2)))
    return body["instrument"]["strike"] * (today * problem.frame.numeraire(problem.positions)).item()


def ideal_share(body: draws.Body) -> float:
    """The share of a uniform mesh's cells that the best grading needs, if errors of opposite signs did not cancel.

    Errors e of order p in n even intervals are matched by n mean(e^(1 / (p + 1)))^(1 + 1 / p) / mean(e)^(1 / p) graded.
    """
    problem, mesh = uniform_mesh(body, 200, 16)
    equation = equation_of(problem)
    loads = point_loads(mesh, 3, problem.positions, np.ones(1))
    fields = [*sweeps.forward(mesh, equation, 1, 2)]
    errors = zip(*sweeps.weighted_residuals(mesh, equation, fields, [loads]), strict=True)
    return math.prod(
        np.mean(sizes ** (1 / (order + 1))) ** (1 + 1 / order) / sizes.mean() ** (1 / order)
        for sizes, order in zip(map(np.abs, errors), (2, 3), strict=True)
    )


def uniform_cells(body: draws.Body, error: float) -> float:
    """The fewest with which dG(1)'s errors in space and in time sum to `error`, from their measured constants."""
    truth, (cells, slabs) = reference(body).price, (400, 8)
    in_space = abs(on_a_uniform_mesh(body, 1, cells, 16 * slabs) - truth) * cells**2
    in_time = abs(on_a_uniform_mesh(body, 1, cells, slabs) - on_a_uniform_mesh(body, 1, cells, 16 * slabs)) * slabs**3
    return math.sqrt(in_space / (0.6 * error)) * max((in_time / (0.4 * error)) ** (1 / 3), 1.0)


def savings_table(cases: int, seed: int) -> Iterator[str]:
    yield "| Contract | Cells of `dwr` | Over a uniform mesh's at equal error | Most | Ideal | Vega map, time |"
    yield "|---|---|---|---|---|---|"
    for name, family in (
        ("European, wide ranges", wide_european),
        ("European, smile", smiling(draws.european)),
        ("One barrier, smile", smiling(with_barriers(1))),
        ("Two barriers, smile", smiling(with_barriers(2))),
    ):
        random = np.random.default_rng(seed)
        cells = []
        shares = []
        ideals = []
        costs = []
        for _ in range(cases):
            body = family(random)
            report = by_dwr(body, 1, TOLERANCE).solver.dwr
            cells.append(report.cells)
            shares.append(report.cells / uniform_cells(body, abs(report.price.space) + abs(report.price.time)))
            ideals.append(ideal_share(body))
            if body["model"]["type"] == "local_vol":
                times = [
                    seconds(lambda b=body, m=wanted: by_dwr(b, 1, TOLERANCE, vega_map=m)) for wanted in (True, False)
                ]
                costs.append(times[0] / times[1])
        cost = f"{geometric_mean(costs):.2f}" if costs else ""
        figures = " | ".join(f"{share:.2f}" for share in (geometric_mean(shares), max(shares), geometric_mean(ideals)))
        yield f"| {name} | {geometric_mean(cells):.0f} | {figures} | {cost} |"


def draw_mesh() -> None:
    from matplotlib.figure import Figure

    terms = {"type": "vanilla", "right": "call", "strike": 110, "expiry": 1}
    body = {
        "market": {"spot": 100, "rate": 0.1},
        "model": {"type": "black_scholes", "sigma": 0.03},
        "instrument": terms,
    }
    axes = Figure(figsize=(9, 4), layout="constrained").subplots()
    for slab in by_dwr(body, 1, 2e-3, mesh=True).space_time_mesh:
        axes.vlines(slab.spots, slab.start, slab.end, color="black", linewidth=0.3)
        axes.axhline(slab.end, color="black", linewidth=0.3)
    axes.set(xlabel="spot", ylabel="years from now", xlim=(88, 125), ylim=(0, 1))
    axes.figure.savefig(IMAGES / "space_time_mesh.png", dpi=100)
