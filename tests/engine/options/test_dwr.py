from itertools import pairwise

import numpy as np
import pytest
from pydantic import ValidationError

import engine
from benchmarks.local_vol.adaptivity import by_dwr, on_a_uniform_mesh
from benchmarks.local_vol.estimates import effectivities
from engine.fem.slabs.remeshing import remeshed
from engine.fem.slabs.slab import Slab
from tests.engine.bodies import CORRIDOR, CURVE, FLAT, SMILE, assert_agree, body, price, request

CONTRACTS = {
    "put": {"rate": CURVE},
    "call": {"right": "call", "strike": 112, "spot": 97},
    "digital": {"type": "digital", "payout": 10, "strike": 104},
    "corridor": CORRIDOR | {"right": "call", "rate": CURVE},
    "beside a barrier": {"type": "barrier", "knock": "out", "lower": 99.5, "right": "call"},
}


def order(values):
    return np.log2((values[0] - values[1]) / (values[1] - values[2]))


@pytest.mark.parametrize("time_degree", [0, 1])
def test_order_two_in_space(time_degree):
    prices = [on_a_uniform_mesh(body(FLAT), time_degree, cells, 8) for cells in (200, 400, 800)]
    assert order(prices) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("time_degree", "expected"), [(0, 1), (1, 3)])
def test_order_in_time(time_degree, expected):
    """dG(1) is of order 2 throughout, and of order 3 at the ends of its slabs."""
    prices = [on_a_uniform_mesh(body(FLAT), time_degree, 200, slabs) for slabs in (16, 32, 64)]
    assert order(prices) == pytest.approx(expected, abs=0.1)
    assert order(prices) >= time_degree + 0.99


@pytest.mark.parametrize(("time_degree", "tolerance", "cases"), [(1, 1e-3, 60), (0, 3e-2, 10)])
def test_the_signed_estimate_is_near_the_true_error(time_degree, tolerance, cases):
    ratios = effectivities(cases, 0, time_degree, tolerance)
    assert np.mean((ratios > 0.5) & (ratios < 2)) >= 0.9


@pytest.mark.parametrize(("time_degree", "tolerance"), [(1, 1e-3), (0, 2e-2)])
@pytest.mark.parametrize("contract", CONTRACTS)
def test_price_and_greeks_agree_with_the_tuned_path(contract, time_degree, tolerance):
    result = price(SMILE, method="dwr", time_degree=time_degree, tolerance=tolerance, **CONTRACTS[contract])
    tuned = price(SMILE, tolerance=1e-6, **CONTRACTS[contract])
    assert result.solver.method == "dwr"
    assert_agree((1, result), (-1, tuned))
    for name, greek in tuned.greeks:
        floor = 0.01 if name == "theta" else tolerance / 10  # beside a barrier theta is a difference of large terms
        assert getattr(result.greeks, name) == pytest.approx(greek, rel=0.02 if time_degree else 0.06, abs=floor), name


def test_paths_that_fall_to_nothing_are_still_discounted():
    terms = body(FLAT, sigma=0.9, expiry=30, rate=-0.03, dividend_yield=0.1, type="digital", payout=10)
    assert_agree((1, price(terms, method="dwr")), (-1, price(terms)))


def test_the_parts_of_the_estimate_are_the_errors_in_space_and_in_time():
    history = price(FLAT, method="dwr", time_degree=0, tolerance=5e-3, history=True).history
    assert history[-1].price.converged
    assert not history[0].price.converged
    coarse_in_time = on_a_uniform_mesh(body(FLAT), 0, 3000, history[0].slabs)
    assert history[0].price.time == pytest.approx(price(FLAT).price - coarse_in_time, rel=0.1)


@pytest.mark.parametrize("contract", CONTRACTS)
def test_the_goal_delta(contract):
    result = price(
        SMILE, method="dwr", tolerance=0.05, goal={"type": "delta", "tolerance": 1e-4}, **CONTRACTS[contract]
    )
    error, estimate = (
        price(SMILE, tolerance=1e-8, **CONTRACTS[contract]).greeks.delta - result.greeks.delta,
        result.solver.dwr.goal,
    )
    assert abs(error) < estimate.error_estimate <= 1e-4
    assert estimate.space + estimate.time == pytest.approx(error, abs=0.3 * estimate.error_estimate)


def window_error(slab, spots):
    exact = [point.price for point in price(FLAT, expiry=1 - slab.start, ladder=spots.tolist()).ladder]
    found = np.interp(np.log(spots), np.log(slab.spots), slab.prices)
    return np.sqrt(np.mean((found - exact) ** 2))


@pytest.mark.parametrize("times", [None, [0.25, 0.75]])
def test_the_goal_l2(times):
    solver = {
        "method": "dwr",
        "tolerance": 0.05,
        "goal": {"type": "l2", "spots": [70, 90], "times": times, "tolerance": 1e-3},
    }
    result = engine.price(engine.PriceRequest.model_validate(FLAT | {"solver": solver, "outputs": {"mesh": True}}))
    spots, estimate, mesh = np.linspace(70, 90, 777), result.solver.dwr.goal, result.space_time_mesh
    today = window_error(mesh[0], spots)
    assert result.converged
    if times:
        later = max(window_error(slab, spots) for slab in mesh if 0.25 <= slab.start < 0.75)
        assert today + later / 2 < estimate.error_estimate <= 1e-3
    else:
        assert estimate.space + estimate.time == pytest.approx(today, rel=0.1)


def test_a_goal_that_is_missed_is_not_called_converged():
    result = engine.price(
        request(FLAT, method="dwr", tolerance=1, goal={"type": "delta", "tolerance": 1e-9}, work_budget=1)
    )
    assert not result.converged
    assert "the goal does not" in result.warnings[0]


def test_the_mesh_tiles_the_life_and_follows_the_kink():
    result = by_dwr(body(FLAT, sigma=0.02, rate=0.11, strike=110), 1, 1e-3, mesh=True, history=True)
    mesh = result.space_time_mesh
    assert (mesh[0].start, mesh[-1].end) == (0, 1)
    assert all(earlier.end == later.start for earlier, later in pairwise(mesh))
    assert sum(len(slab.spots) - 1 for slab in mesh) == result.solver.dwr.cells == result.history[-1].cells
    assert sum(sum(slab.space_indicators) + slab.time_indicator for slab in mesh) == pytest.approx(1)
    finest = [slab.spots[np.diff(slab.spots).argmin()] for slab in (mesh[0], mesh[-1])]
    assert finest == pytest.approx([100, 110], rel=0.02)


def test_space_and_time_are_refined_and_coarsened_apart():
    base, even = np.array([0.0, 1.0]), np.linspace(0, 1, 17)
    slabs = [Slab(start, end, even) for start, end in pairwise(even)]
    errors = [np.where(even[1:] <= 0.25, 1.0, 1e-6)] * 16, np.where(even[1:] <= 0.25, 1.0, 1e-6)
    for factors, finer in (((0.2, 1), "space"), ((1, 0.2), "time")):
        new = remeshed(slabs, (base, base), errors, factors, 1)
        cells, lengths = np.diff(new[0].vertices), [slab.end - slab.start for slab in new]
        assert (cells[0] < 1 / 16, lengths[0] < 1 / 16) == (finer == "space", finer == "time")
        assert cells[-1] == lengths[-1] == 1 / 8


@pytest.mark.parametrize("contract", ["put", "call", "corridor"])
def test_the_vega_map_matches_bumps_of_each_node(contract):
    terms = body(SMILE, **CONTRACTS[contract])
    result, vols = price(terms, vega_map=True), np.array(SMILE["model"]["vols"])
    bumped = np.zeros_like(vols)
    for node in np.ndindex(vols.shape):
        bump = np.zeros_like(vols)
        bump[node] = 2e-3
        up, down = (price(terms, vols=(vols + sign * bump).tolist(), tolerance=1e-5).price for sign in (1, -1))
        bumped[node] = (up - down) / 4e-3
    assert result.solver.method == "dwr"
    assert result.vega_map == pytest.approx(bumped, abs=0.01 * np.abs(bumped).max())
    assert np.sum(result.vega_map) == pytest.approx(result.greeks.vega)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"goal": "l2"}, "required for the l2 goal"),
        ({"goal": {"type": "l2", "spots": [110, 90]}}, "above the entry before"),
        ({"goal": {"type": "l2", "spots": [90, 110], "times": [0.5, 2]}}, "not after expiry"),
        ({"goal": {"type": "l2", "spots": [50, 110]}} | CORRIDOR, "between the barriers"),
        ({"exercise": "american"}, "dwr is not supported.*use pde"),
        ({"method": "auto", "exercise": "american", "vega_map": True}, "needs method dwr"),
        ({"method": "pde", "goal": "delta"}, "a setting of dwr"),
    ],
)
def test_what_cannot_run_is_refused_at_once(fields, message):
    with pytest.raises(ValidationError, match=message):
        request(SMILE, **{"method": "dwr"} | fields)
