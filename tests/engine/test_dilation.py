import numpy as np
import pytest

import engine
from benchmarks import draws
from engine.fem.dilation import terms_across, terms_along
from engine.fem.line import Line
from engine.fem.mapped_line import MappedLine, Stretch
from engine.options.pde import exercise, march, method
from engine.solvers.kronecker import add_product, combine, scratch_for
from tests.engine.bodies import assert_agree, body, price, request

SKEWED = body(exercise="american", v0=0.04, kappa=1.2, theta=0.05, sigma=0.7, rho=-0.8, expiry=0.5, strike=104)


def test_the_operator_on_a_dilated_mesh_is_the_one_in_x_and_v():
    line, variances = Line(np.linspace(-1, 1, 9), 8), MappedLine(Stretch(1.0, 0.3, 0.2, 1.0), 15)
    v = variances.nodes
    dilation, coefficients = np.sqrt(v + 0.3), np.random.default_rng(0).normal(size=(1, 6, len(v)))
    along = terms_along(
        line.weak_derivatives(lumped=True), line.nodes, line.reference.weights, line.reference.derivative
    )
    first, others = terms_across(coefficients, variances.slope, variances.curvature, dilation)
    x = np.outer(line.nodes, dilation)
    sin, cos = np.sin(x) * np.exp(v / 2), np.cos(x) * np.exp(v / 2)
    total = np.zeros_like(sin)
    add_product(combine(along, first, variances.slope, others), 0, sin, total, scratch_for(total), 0, 8)
    exact = np.einsum("dv,dxv->xv", coefficients[0], [sin, cos, -sin, sin / 2, cos / 2, sin / 4])
    assert (total / line.lumped_mass()[:, None])[1:-1] == pytest.approx(exact[1:-1], abs=1e-6)


def undilated(monkeypatch, option, **changes):
    with monkeypatch.context() as patch:
        patch.setattr(method, "dilated", lambda problem, query: problem)
        return price(option, **changes)


@pytest.mark.parametrize("seed", range(8))
def test_prices_and_greeks_are_those_of_a_plain_mesh(seed, monkeypatch):
    option = draws.american(np.random.default_rng(seed))
    dilated, plain = price(option), undilated(monkeypatch, option)
    assert_agree((1, dilated), (-1, plain))
    assert dilated.greeks.model_dump() == pytest.approx(plain.greeks.model_dump(), rel=0.02)


def test_the_surface_and_the_boundary_are_those_of_a_plain_mesh(monkeypatch):
    axes = {"spots": [80, 95, 100, 110], "variances": [0.01, 0.04, 0.1]}
    outputs = {"surface": axes, "exercise_boundary": True, "tolerance": 3e-3}
    dilated, plain = price(SKEWED, **outputs), undilated(monkeypatch, SKEWED, **outputs)
    allowed = dilated.surface.error_estimate + plain.surface.error_estimate
    assert np.array(dilated.surface.prices) == pytest.approx(np.array(plain.surface.prices), abs=allowed)
    assert allowed < 0.2
    assert dilated.exercise_boundary.upper[0] == pytest.approx(plain.exercise_boundary.upper[0], rel=5e-3)


def test_a_skewed_chain_across_the_boundary_converges_on_a_small_mesh():
    chain = [request(option) for option in draws.chain(SKEWED, 0.5, 25)]
    results = engine.price_many(chain)
    assert all(result.converged and result.solver.unknowns < 4000 for result in results)
    assert results[-1].greeks.delta == -1
    for option, result in zip(draws.chain(SKEWED, 0.5, 25)[14::2], results[14::2], strict=True):
        assert_agree((1, result), (-1, price(option, tolerance=3e-4)))


def test_steps_in_bursts_give_what_one_call_does(monkeypatch):
    whole = price(SKEWED)
    monkeypatch.setattr(march, "_FLOPS_PER_CHECKPOINT", 3e6)
    monkeypatch.setattr(exercise, "cross", None)
    assert price(SKEWED).price == pytest.approx(whole.price, abs=1e-10)
