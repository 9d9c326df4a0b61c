import re
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

import engine
from benchmarks import draws
from benchmarks.triangles.costs import CLARKE_PARROTT, on_a_grid
from benchmarks.triangles.paper_problems import CHEN, DIGITAL
from benchmarks.triangles.paper_tables import digital_profile
from tests.engine.bodies import assert_agree, body, price, request

CURVE = {"times": [0.2, 3], "zero_rates": [0.06, 0.03]}
SMALL = {"spot_cells": 16, "variance_cells": 6}
CONTRACTS = {
    "call": {"right": "call", "rho": 0.5, "sigma": 0.9, "rate": CURVE},
    "v0 of zero": {"v0": 0},
    "no noise": {"sigma": 0},
    "full correlation": {"rho": -1},
    "one day": {"expiry": 1 / 365},
    "digital": {"type": "digital", "payout": 10},
    "corridor": {"type": "barrier", "knock": "out", "lower": 80, "upper": 125, "rebate": 2, "rate": CURVE},
    "down-and-out call": {"type": "barrier", "knock": "out", "lower": 90, "right": "call"},
    "american": {"exercise": "american", "tolerance": 0.05},
    "american call": {"exercise": "american", "right": "call", "dividend_yield": 0.08, "tolerance": 0.05},
    "american knock-out": {"exercise": "american", "type": "barrier", "knock": "out", "upper": 115, "tolerance": 0.05},
}


@pytest.mark.parametrize("method", ["cg", "dg"])
@pytest.mark.parametrize("contract", CONTRACTS)
def test_price_and_greeks_agree_with_the_tuned_path(method, contract):
    terms = {"tolerance": 0.01} | CONTRACTS[contract]
    result, tuned = price(method=method, **terms), price(**terms | {"tolerance": 5e-4})
    assert result.solver.method == method
    assert_agree((1, result), (-1, tuned))
    assert result.greeks.model_dump() == pytest.approx(tuned.greeks.model_dump(), rel=0.06, abs=2e-3)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("family", [draws.wide_european, draws.wide_digital])
def test_the_estimate_covers_the_error(family, seed):
    drawn = family(np.random.default_rng(seed))
    assert_agree((1, price(drawn, method="cg", tolerance=0.02)), (-1, price(drawn)))


def test_a_digital_that_is_rough_at_zero_variance_is_resolved_there():
    """Two meshes that both miss the corner agree with each other, and not with the truth."""
    terms = {"v0": 0.473, "kappa": 0.18, "theta": 0.011, "sigma": 0.526, "rho": -0.303, "strike": 34.5, "expiry": 4.96}
    digital = body(type="digital", **terms)
    assert_agree((1, price(digital, method="cg", tolerance=1e-3)), (-1, price(digital)))


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "cg", "degree": 1, "scheme": "forward_euler", "mesh": SMALL},
        {"method": "cg", "scheme": "backward_euler"},
        {"method": "cg", "scheme": "crank_nicolson"},
        {"method": "cg", "steps": 7},
        {"method": "dg", "degree": 1, "penalty": "nonsymmetric"},
        {"method": "dg", "penalty": "incomplete", "mesh": SMALL, "steps": 30},
    ],
)
def test_each_setting_is_obeyed_and_keeps_an_honest_estimate(settings):
    result = engine.price(request(tolerance=0.05, **settings))
    assert_agree((1, result), (-1, price()))
    report = result.solver.triangles
    assert (report.degree, report.scheme) == (settings.get("degree", 2), settings.get("scheme", "rannacher"))
    assert result.solver.time_steps == settings.get("steps", result.solver.time_steps)
    assert (report.elements == 2 * 16 * 6) == ("mesh" in settings)


def test_a_fixed_solve_that_misses_the_tolerance_says_why():
    result = engine.price(request(method="cg", mesh=SMALL, steps=4))
    assert not result.converged
    assert "solver.mesh or solver.steps" in result.warnings[0]


def test_an_unstable_step_is_refused_and_the_named_one_works():
    settings = {"method": "cg", "degree": 1, "scheme": "forward_euler", "mesh": SMALL}
    with pytest.raises(engine.PricingError, match=r"unstable.*stable step is") as refusal:
        engine.price(request(steps=10, **settings))
    steps = int(re.search(r"solver.steps to (\d+)", str(refusal.value))[1])
    assert engine.price(request(steps=steps, **settings)).price == pytest.approx(price().price, rel=0.02)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"method": "dg", "mesh": {"spot_cells": 128, "variance_cells": 128}}, "196,608 unknowns.*limit is 100,000"),
        ({"method": "cg", "mesh": {"spot_cells": 100, "variance_cells": 100}, "steps": 90_000}, "at most 200,000,000"),
        ({"method": "cg", "penalty": "symmetric"}, "a setting of dg, not of cg"),
        ({"degree": 1}, "a setting of cg or dg"),
        ({"method": "cg", "sensitivities": True}, "needs method"),
        ({"method": "cg", "dividends": [{"time": 0.5, "amount": 1}]}, "use pde"),
    ],
)
def test_what_cannot_run_is_refused_at_once(fields, message):
    with pytest.raises(ValidationError, match=message):
        request(**fields)


@pytest.mark.parametrize("method", ["cg", "dg"])
def test_psor_agrees_with_the_active_set_and_its_iterations_hardly_grow(method):
    settings = {"method": method, "degree": 1, "steps": 10, "tolerance": 1e-3}
    coarse, fine = (on_a_grid(CLARKE_PARROTT, n, 4 * n, complementarity="psor", **settings) for n in (4, 8))
    assert fine.price == pytest.approx(on_a_grid(CLARKE_PARROTT, 8, 32, **settings).price, abs=2e-5)
    assert abs(fine.price - 0.79598) < fine.error_estimate
    efforts = [result.solver.triangles.complementarity for result in (coarse, fine)]
    assert 1 < efforts[1].iterations_per_step < 1.5 * efforts[0].iterations_per_step
    assert 1 < efforts[0].relaxation < efforts[1].relaxation < 2


def test_the_mesh_ladder_and_surface_on_request():
    outputs = {"ladder": [85, 120], "surface": {"spots": [90, 105], "variances": [0.03, 0.1]}}
    result = engine.price(
        engine.PriceRequest.model_validate(body(method="dg", tolerance=0.02) | {"outputs": outputs | {"mesh": True}})
    )
    exact, mesh = price(**outputs), result.mesh
    for point, truth in zip(result.ladder, exact.ladder, strict=True):
        assert_agree((1, point), (-1, truth))
    assert np.abs(np.subtract(result.surface.prices, exact.surface.prices)).max() < result.surface.error_estimate
    assert len(mesh.triangles) == len(mesh.indicators) == result.solver.triangles.elements
    assert sum(mesh.indicators) == pytest.approx(1)
    assert np.isin(np.arange(len(mesh.spots)), mesh.triangles).all()
    assert min(mesh.spots) < 85 < 120 < max(mesh.spots)


def test_a_spot_that_is_exercised_draws_the_refinement_to_itself():
    """Its dual solution is zero, so the weighted indicators alone would mark at random."""
    exercised = body(CLARKE_PARROTT, spot=7, v0=0.0625, method="cg", tolerance=1e-2) | {"outputs": {"mesh": True}}
    result = engine.price(engine.PriceRequest.model_validate(exercised))
    corners = np.array(result.mesh.spots)[list(result.mesh.triangles[np.argmax(result.mesh.indicators)])]
    assert result.converged
    assert 0 <= result.price - 3 < result.error_estimate
    assert corners.min() <= 7 <= corners.max()


@pytest.mark.parametrize("settings", [{}, {"complementarity": "psor"}])
def test_a_single_step_has_many_checkpoints_and_progress_never_falls(settings):
    heard, context = [], engine.Context()
    context.checkpoint = heard.append
    engine.price(request(method="dg", exercise="american", mesh=SMALL, steps=1, expiry=0.1, **settings), context)
    assert len(heard) > 50
    assert heard == sorted(heard)


def test_the_other_diagonal_gives_the_discontinuous_papers_linear_errors():
    """Kozpinar, Uzunca and Karasozen, Table 2, at strikes 90 to 130: at most 1.8e-3."""
    free, x = replace(CHEN, fixed_variances=(4,)), np.log(100 / np.array([90, 95, 100, 105, 110, 115, 130]))
    along, across = (
        np.abs(free.solve(free.space("dg", 1, 64, 64, along=each), "rannacher", 25)(x) / free.fourier(x)[0] - 1).max()
        for each in (True, False)
    )
    assert across < 2.5e-3 < 5e-3 < along


def test_the_continuous_papers_price_is_reproduced():
    """Chen, Burkardt and Gunzburger, Table 11."""
    value = CHEN.solve(CHEN.space("cg", 2, 32, 32), "crank_nicolson", 23)
    assert 110 * value(np.log(100 / 110)) == pytest.approx(13.865808, abs=1e-4)


def test_rannacher_cures_the_oscillation_of_a_digital():
    rise = np.exp(-DIGITAL.rate * DIGITAL.expiry)
    assert digital_profile((16, 128), "crank_nicolson")[1] > 1.5 * rise
    assert digital_profile((16, 128), "rannacher")[1] == pytest.approx(rise, rel=0.01)
