"""Early exercise, barriers, dividends and the extra outputs under Lévy models."""

import math

import numpy as np
import pytest

import engine
from benchmarks.levy_toeplitz import readings_at, scheme_of
from engine.options.pde.jumps import generator
from engine.solvers.skyline import matrix as skyline
from tests.engine.bodies import assert_agree
from tests.engine.options.pde.levy import oracles
from tests.engine.options.pde.levy.bodies import (
    CGMY,
    EDGE_MODELS,
    KNOCK_OUT,
    KOU,
    MERTON,
    MODELS,
    NIG,
    RATE,
    SPOT,
    VARIANCE_GAMMA,
    YIELD,
    assert_covers,
    attempt,
    price,
    request,
)

ROUGH_MODELS = MODELS | {name: EDGE_MODELS[name] for name in ("kou without diffusion", "cgmy near 2")}


@pytest.mark.parametrize("name", ROUGH_MODELS)
def test_a_bermudan_with_a_dividend_matches_a_convolution(name):
    terms = {"exercise_times": [0.25, 0.5, 0.75], "dividends": [{"time": 0.25, "amount": 3}], "tolerance": 1e-4}
    result = price(ROUGH_MODELS[name], exercise="bermudan", **terms)
    assert_covers(result, oracles.bermudan_put(ROUGH_MODELS[name], 100, 1, 4, dividend=3), 1e-5)


def test_fang_and_oosterlees_bermudan():
    model, times = CGMY | {"c": 1, "g": 5, "m": 5, "y": 1.5}, np.arange(1, 10) / 10
    terms = {"strike": 80, "rate": 0.1, "dividend_yield": 0, "tolerance": 1e-6}
    assert_covers(price(model, exercise="bermudan", exercise_times=times.tolist(), **terms), 28.829781986, 1e-8)


@pytest.mark.parametrize("name", ["kou", "variance_gamma", "nig", "kou without diffusion"])
def test_an_american_is_the_limit_of_bermudans(name):
    few, more, most = (oracles.bermudan_put(ROUGH_MODELS[name], 100, 1, dates, nodes=2**15) for dates in (32, 64, 128))
    assert_covers(price(ROUGH_MODELS[name], exercise="american"), (8 * most - 6 * more + few) / 3, 1e-4)


def test_a_moving_obstacle_lets_go_of_the_nodes_that_it_leaves():
    model = CGMY | {"c": 1.148, "g": 6.682, "m": 14.42, "y": -0.1767}
    terms = {"right": "call", "strike": 112.7, "rate": 0.0125, "dividend_yield": 0.0249, "exercise": "american"}
    assert_agree((1, price(model, **terms)), (-1, price(model, tolerance=2e-5, **terms)))


def test_american_calls_and_puts_are_symmetric():
    """In units of the spot, a call is a put on the reciprocal, whose jumps are mirrored and tilted."""
    call = price(CGMY, right="call", exercise="american", strike=95, rate=0.02, dividend_yield=0.07)
    mirrored = CGMY | {"g": CGMY["m"] - 1, "m": CGMY["g"] + 1}
    assert_agree((1, call), (-1, price(mirrored, exercise="american", spot=95, rate=0.07, dividend_yield=0.02)))


@pytest.mark.parametrize("name", [name for name in ROUGH_MODELS if name != "merton"])
def test_a_rebate_matches_wiener_and_hopf(name):
    result = price(ROUGH_MODELS[name], **KNOCK_OUT, strike=50, lower=85, rebate=1, tolerance=1e-5)
    assert_covers(result, oracles.touch(ROUGH_MODELS[name], 85, 1), 6e-6)
    # A call is solved in units of the spot, in which the rebate past the barrier is no constant.
    calls = [price(ROUGH_MODELS[name], **KNOCK_OUT, right="call", lower=85, rebate=rebate) for rebate in (10, 0)]
    assert_agree((1, calls[0]), (-1, calls[1]), (-10, result))


def test_an_upper_barrier_that_the_spot_creeps_up_to():
    result = price(NIG, **KNOCK_OUT, right="call", strike=200, upper=104, rebate=1, expiry=2, tolerance=1e-5)
    assert_covers(result, oracles.touch(NIG, 104, 2), 6e-6)


@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize(("side", "rebate"), [(1, 0), (-1, 2)])
def test_a_double_barrier_matches_finite_differences(side, rebate, exercise):
    """The American call is exercised only for fear of a jump over the barrier."""
    coarse, fine = (
        oracles.kou_knock_out(KOU, side, 100, 0.5, 80, 125, rebate, exercise == "american", cells)
        for cells in (100, 200)
    )
    terms = {"right": "call" if side > 0 else "put", "lower": 80, "upper": 125, "rebate": rebate, "expiry": 0.5}
    assert_covers(price(KOU, **KNOCK_OUT, exercise=exercise, tolerance=1e-4, **terms), fine + (fine - coarse) / 3, 2e-5)


def test_a_knock_in_and_a_knock_out_make_a_vanilla():
    knocked = [price(VARIANCE_GAMMA, type="barrier", knock=knock, lower=88) for knock in ("in", "out")]
    assert_agree((1, knocked[0]), (1, knocked[1]), (-1, price(VARIANCE_GAMMA)))


def test_a_spot_that_only_drifts_is_not_hurt_by_the_cut_where_it_arrives():
    terms = {"right": "call", "strike": 98, "upper": 100.02, "rebate": 2, "rate": 0.03, "dividend_yield": 0.07}
    result = price(MERTON | {"sigma": 1e-4, "intensity": 0}, **KNOCK_OUT, expiry=0.25, **terms)
    assert_covers(result, SPOT * math.exp(-0.07 / 4) - 98 * math.exp(-0.03 / 4))


def test_parity_holds_with_cash_dividends():
    terms = {"dividends": [{"time": 0.4, "amount": 2}]}
    forward = SPOT * math.exp(-YIELD) - 2 * math.exp(-0.4 * RATE - 0.6 * YIELD) - 100 * math.exp(-RATE)
    assert_agree((1, price(NIG, right="call", **terms)), (-1, price(NIG, **terms)), total=forward)


@pytest.mark.parametrize("model", [KOU, VARIANCE_GAMMA], ids=["kou", "variance_gamma"])
@pytest.mark.parametrize("terms", [{"exercise": "american"}, KNOCK_OUT | {"right": "call", "lower": 80, "rebate": 2}])
def test_greeks_match_bumps(model, terms):
    def at(model=model, **changes):
        return price(model, tolerance=1e-4, **terms, **changes).price

    result, (name, value) = price(model, sensitivities=True, **terms), list(model.items())[-1]
    down, middle, up = at(spot=99), at(), at(spot=101)
    expected = {
        "delta": (up - down) / 2,
        "gamma": up - 2 * middle + down,
        "theta": (at(expiry=0.98) - at(expiry=1.02)) / 0.04,
        "vega": (at(model | {"sigma": model["sigma"] + 0.005}) - at(model | {"sigma": model["sigma"] - 0.005})) / 0.01,
        "rho": (at(rate=RATE + 0.005) - at(rate=RATE - 0.005)) / 0.01,
    }
    assert dict(result.greeks) == pytest.approx(expected, rel=5e-3)
    bumped = at(model | {name: 1.05 * value}) - at(model | {name: 0.95 * value})
    assert result.sensitivities[name] == pytest.approx(bumped / (0.1 * value), rel=0.02)


@pytest.mark.parametrize("model", [KOU, VARIANCE_GAMMA], ids=["kou", "variance_gamma"])
def test_the_exercise_boundary_parts_the_ladder(model):
    boundary = price(model, exercise="american", exercise_boundary=True).exercise_boundary
    assert boundary.times[0] == 0
    assert set(boundary.lower) == {None}
    assert np.diff(boundary.upper[::8]).min() > 0
    spots = [boundary.upper[0] * 0.995, boundary.upper[0] * 1.005, 110]
    inside, outside, far = price(model, exercise="american", ladder=spots).ladder
    assert (inside.price, inside.greeks.delta) == (100 - inside.spot, -1)
    assert outside.price > 100 - outside.spot + outside.error_estimate
    assert_agree((1, far), (-1, price(model, exercise="american", spot=110)))


def test_a_batch_of_strikes_shares_one_solve():
    requests = [request(NIG, exercise="american", strike=strike) for strike in (90, 100, 110)]
    assert len(engine.shared_solves(requests)) == 1
    for shared, alone in zip(engine.price_many(requests), map(engine.price, requests), strict=True):
        assert shared.converged
        assert_agree((1, shared), (-1, alone))


@pytest.mark.parametrize("model", [MERTON, CGMY | {"y": 1.5, "c": 0.02}], ids=["merton", "cgmy"])
@pytest.mark.parametrize("terms", [{"exercise": "american"}, KNOCK_OUT | {"right": "call", "lower": 80, "rebate": 2}])
def test_the_toeplitz_form_gives_the_whole_matrixs_answer(model, terms, monkeypatch):
    def readings(coarse_nodes):
        monkeypatch.setattr(generator, "COARSE_NODES", coarse_nodes)
        return readings_at(request(model, sensitivities=True, tolerance=1e-5, **terms), (6, 3))

    assert readings(0) == pytest.approx(readings(10_000), rel=1e-4)
    assert readings(0)[0] == pytest.approx(readings(10_000)[0], abs=1e-8)


def test_a_fine_mesh_stores_a_band_that_does_not_grow():
    scheme, _ = scheme_of(request(VARIANCE_GAMMA, exercise="american"))
    for level, fewest_nodes in ((10, 400), (16, 1600)):
        line = scheme.meshes.line(level)
        assert len(line.nodes) > fewest_nodes
        assert skyline.entries(generator.layout_of(line).profile) < 160 * len(line.nodes)


def test_a_spent_budget_is_reported_and_a_solve_can_be_cancelled():
    result = attempt(VARIANCE_GAMMA, exercise="american", tolerance=1e-8, work_budget=1)
    assert not result.converged
    assert "solver.work_budget" in result.warnings[0]
    assert_agree((1, result), (-1, price(VARIANCE_GAMMA, exercise="american", tolerance=1e-4)))

    class Impatient(engine.Context):
        def checkpoint(self, progress):
            if 0.2 < progress < 1:
                raise engine.Cancelled

    with pytest.raises(engine.Cancelled):
        engine.price(request(KOU, exercise="american"), Impatient())
