"""The three methods of Folstad's thesis."""

import math

import numpy as np
import pytest

from benchmarks.storage.draws import CAVERN, FAMILIES
from engine import Context
from engine.fem.triangles.edge_stabilisation import edge_stabilisation
from engine.fem.triangles.mesh import TriangleMesh
from engine.fem.triangles.space import Space
from engine.storage.cg import Galerkin
from engine.storage.interpolation import sample
from engine.storage.semi_lagrangian import SemiLagrangian
from engine.storage.upwind import Upwind
from tests.engine.storage.bodies import cavern, constant, lease, scheme, value

# Gas is worth the spot at the horizon, so the value starts with no kink and each method shows its full order.
SMOOTH = cavern(horizon=0.25, terminal={"type": "shortfall_penalty", "target": 2000, "multiplier": 1})
JUMPS = {"intensity": 8, "jump_mean": 0.1, "jump_std": 0.15, "seasonality": [{"amplitude": 1.5, "peak": 0.2}]}


def solved(kind, body, levels, **solver):
    """Today's values around the spot, at nine inventories."""
    built = scheme(kind, body, levels, **solver)
    field = built.prices.evaluate(built.solve(Context()), np.linspace(0.6, 1.4, 9))
    return sample(field, built.inventories.nodes(0), np.linspace(0, 1, 9))


@pytest.fixture(scope="module")
def limit():
    return solved(SemiLagrangian, SMOOTH, (4, 5, 6))


@pytest.mark.parametrize(
    ("method", "degree", "refinement", "order"),
    [
        (Upwind, 1, [(3, 3), (4, 4)], 1),
        (SemiLagrangian, 1, [(3, 3, 3), (4, 4, 4)], 2),
        (SemiLagrangian, 2, [(3, 3, 3), (4, 4, 4)], 2),
        (Galerkin, 1, [(1, 1), (2, 2)], 2),
        (Galerkin, 2, [(0, 0), (1, 1)], 2),
    ],
)
def test_every_method_converges_to_one_value(limit, method, degree, refinement, order):
    coarse, fine = (np.linalg.norm(solved(method, SMOOTH, levels, degree=degree) - limit) for levels in refinement)
    assert fine < 5e-4 * np.linalg.norm(limit)
    assert math.log2(coarse / fine) > order - 0.1


def test_the_tuned_method_is_of_second_order_in_time():
    coarse, middle, fine = (solved(SemiLagrangian, cavern(4, 0), (3, 4, level))[4, 0] for level in (2, 3, 4))
    assert math.log2((middle - coarse) / (fine - middle)) == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize(
    ("method", "body"),
    [
        ("upwind", cavern(4, 300, 0.2, JUMPS)),
        ("cg", cavern(4, 300, 0.2, JUMPS)),
        ("cg", lease(decisions="continuous", start=0.05, horizon=0.4, inventory=2e5)),
        ("upwind", lease(decisions="continuous", inventory_limits=[{"start": 0.8, "end": 0.9, "minimum": 4e5}])),
        ("upwind", lease(decisions="continuous", terminal={"type": "required_inventory", "target": 3e5})),
    ],
)
def test_the_other_methods_agree_within_their_estimates(method, body):
    tuned = value(body)
    full_store = (
        body["facility"]["capacity"] * body["facility"].get("price_units_per_volume", 1) * body["market"]["spot"]
    )
    other = value(body, method=method, tolerance=0.01 * full_store)
    assert other.converged and other.solver.method == method
    assert abs(other.price - tuned.price) <= other.error_estimate + tuned.error_estimate
    assert other.today.action == tuned.today.action
    assert other.inventory_path.expected[-1] == pytest.approx(
        tuned.inventory_path.expected[-1], abs=0.02 * body["facility"]["capacity"]
    )


@pytest.mark.parametrize(
    "body",
    [
        cavern(horizon=0.1, model=JUMPS),
        lease(decisions="continuous", rates=constant(4e4, 6e4), inventory_limits=[{"start": 0.5, "minimum": 3.3e5}]),
    ],
)
def test_upwind_is_monotone(body):
    upwind, random = scheme(Upwind, body, (1, 1)), np.random.default_rng(1)
    for stage in range(upwind.timeline.count):
        lower = random.normal(size=(len(upwind.prices.nodes), len(upwind.inventories.nodes(stage + 1))))
        higher = lower + 10 * (random.random(lower.shape) < 0.05)
        assert (upwind.step(stage, higher) - upwind.step(stage, lower)).min() > -1e-12


@pytest.mark.parametrize("per_day", [1e3, 3e4, 2e6])
@pytest.mark.parametrize("level", [0, 3])
def test_upwind_keeps_its_cfl_condition(per_day, level):
    terms = scheme(Upwind, lease(decisions="continuous", rates=constant(0, per_day)), (0, 0)).timeline.lease
    design = Upwind.design(terms, (0, level))
    spans = np.array([period.end - period.start for period in terms.periods]) / (design.counts * design.substeps)
    assert spans.max() * 365 * per_day / 1e6 <= design.inventories[1] * (1 + 1e-12)


@pytest.mark.parametrize(
    ("degree", "body", "cut"),
    [
        (1, cavern(horizon=0.03), 5),
        (2, cavern(horizon=0.03), 5),
        (2, cavern(horizon=0.25, rates=constant(30, 60)), 50),
    ],
)
def test_edge_stabilisation_removes_the_oscillation(degree, body, cut):
    """The fourth difference along the inventory picks out a zigzag from node to node."""

    def zigzag(**solver):
        built = scheme(Galerkin, body, (1, 2), degree=degree, method="cg", **solver)
        return np.abs(np.diff(built.solve(Context()), 4, axis=1) / built.prices.nodes[:, None]).mean()

    assert zigzag(stabilisation=0) > cut * zigzag()


def test_the_estimate_holds_where_three_meshes_agree_by_chance():
    """With daily decisions and little noise, 16 to 64 cells agree to 80, and all miss by 130 or more."""
    body = FAMILIES["Linear ratchet, daily"](np.random.default_rng(7))
    result, fine = value(body), value(body, tolerance=30)
    assert fine.converged and abs(result.price - fine.price) <= result.error_estimate


def test_upwinds_estimate_holds_where_the_changes_between_its_levels_cancel():
    terminal = {"type": "shortfall_penalty", "target": 1283.5, "multiplier": 2}
    terms = {"rates": CAVERN | {"k1": 1081, "k2": 386860}, "injection_loss_per_day": 0.9, "terminal": terminal}
    body = cavern(2.09, 706.5, 1.33, {"mean_reversion": 0.775, "level": 3, "sigma": 0.411}, **terms)
    tuned, upwind = value(body), value(body, method="upwind", tolerance=1e6)
    assert abs(upwind.price - tuned.price) <= upwind.error_estimate


@pytest.mark.parametrize("degree", [1, 2])
def test_edge_stabilisation_spares_polynomials_and_ignores_the_scale_of_an_axis(degree):
    def matrix(stretch):
        mesh = TriangleMesh.rectangle(stretch * np.array([0, 0.3, 1, 1.2]), np.array([0, 0.5, 0.7, 2]))
        space = Space(mesh, degree, continuous=True)
        return space, edge_stabilisation(space, [lambda x, y: (0.0, 2.0), lambda x, y: (stretch, 0.0)]).toarray()

    (space, plain), (_, stretched) = matrix(1), matrix(50)
    x, y = space.nodes
    assert np.abs(plain @ (x - 3 * y) ** degree).max() < 1e-10
    assert np.abs(y - 0.5) @ plain @ np.abs(y - 0.5) > 0.1
    assert stretched == pytest.approx(50 * plain, abs=1e-8)


def test_inventory_noise_costs_what_bachelier_says():
    """A shut store at its target pays for E max(-noise, 0), which is its deviation over sqrt(2 pi)."""
    terminal = {"type": "shortfall_penalty", "target": 5e5, "multiplier": 2}
    terms = {"rates": constant(0, 0), "inventory": 5e5, "horizon": 0.25, "terminal": terminal, "inventory_noise": 1e5}
    result = value(lease(prices=[3.0] * 12, decisions="continuous", **terms), tolerance=300)
    expected = -2 * 3 * math.exp(-0.04 * 0.25) * 1e5 * math.sqrt(0.25 / (2 * math.pi))
    assert result.solver.method == "cg" and result.converged
    assert result.price == pytest.approx(expected, rel=0.003)
    assert result.inventory_path.expected[-1] == pytest.approx(5e5)
