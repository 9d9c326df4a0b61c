import numpy as np
import pytest

import engine
from benchmarks import draws
from engine.fem.dilated_shift import shifted
from engine.fem.dilation import terms_across, terms_along
from engine.fem.line import Line
from engine.fem.mapped_line import MappedLine, Stretch
from engine.options.pde.heston import exercise, scheme, stepper
from engine.solvers.kronecker.system import add_product, combine, scratch_for
from tests.engine.bodies import american, assert_agree, body, price, request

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
        patch.setattr(scheme, "dilated", lambda problem, query: problem)
        return price(option, **changes)


@pytest.mark.parametrize("seed", range(8))
def test_prices_and_greeks_are_those_of_a_plain_mesh(seed, monkeypatch):
    option = draws.american(np.random.default_rng(seed))
    dilated, plain = price(option), undilated(monkeypatch, option)
    assert_agree((1, dilated), (-1, plain))
    assert dilated.greeks.model_dump() == pytest.approx(plain.greeks.model_dump(), rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_a_put_with_dividends_is_that_of_a_plain_mesh(seed, monkeypatch):
    option = body(draws.dividend_american(np.random.default_rng(seed)), right="put")
    dilated, plain = price(option), undilated(monkeypatch, option)
    assert dilated.price != plain.price
    assert_agree((1, dilated), (-1, plain))
    assert dilated.greeks.model_dump() == pytest.approx(plain.greeks.model_dump(), rel=0.02)


def test_a_drop_moves_each_line_by_the_same_cash():
    line, dilation = Line(np.linspace(-2, 2, 41), 4), np.array([0.6, 1.0, 1.7])
    spots = np.exp(np.outer(line.nodes, dilation))
    found = shifted(line, dilation, np.exp(-(np.log(spots) ** 2) / 0.1)[:, None], 0.02)
    assert found[:, 0] == pytest.approx(np.exp(-(np.log(spots - 0.02) ** 2) / 0.1), abs=1e-4)


def test_the_surface_and_the_boundary_are_those_of_a_plain_mesh(monkeypatch):
    axes = {"spots": [80, 95, 100, 110], "variances": [0.01, 0.04, 0.1]}
    outputs = {"surface": axes, "exercise_boundary": True, "tolerance": 3e-3}
    dilated, plain = price(SKEWED, **outputs), undilated(monkeypatch, SKEWED, **outputs)
    allowed = dilated.surface.error_estimate + plain.surface.error_estimate
    assert np.array(dilated.surface.prices) == pytest.approx(np.array(plain.surface.prices), abs=allowed)
    assert allowed < 0.2
    assert dilated.exercise_boundary.upper[0] == pytest.approx(plain.exercise_boundary.upper[0], rel=5e-3)


def test_a_skewed_chain_across_the_boundary_converges_on_a_small_mesh():
    rough = {"gamma": 1, "rho": 100}  # so that the price alone sizes the mesh
    chain = [request(option, greek_tolerances=rough) for option in draws.chain(SKEWED, 0.5, 25)]
    results = engine.price_many(chain)
    assert all(result.converged and result.solver.unknowns < 4000 for result in results)
    assert results[-1].greeks.delta == -1
    for option, result in zip(draws.chain(SKEWED, 0.5, 25)[14::2], results[14::2], strict=True):
        assert_agree((1, result), (-1, price(option, tolerance=3e-4)))


def test_steps_in_bursts_give_what_one_call_does(monkeypatch):
    whole = price(SKEWED)
    monkeypatch.setattr(stepper, "_FLOPS_PER_CHECKPOINT", 3e6)
    monkeypatch.setattr(exercise, "cross", None)
    assert price(SKEWED).price == pytest.approx(whole.price, abs=1e-10)


def test_two_boundaries_that_meet():
    model = (0.020516988, 0.750256326, 0.102438962, 0.373045599, -0.771464681)
    result = price(american(("put", 179.825096, 3), (-0.007193222, -0.014945974), model))
    assert abs(result.price - 80.0125) < result.error_estimate  # by a plain mesh with 192 steps, to 1e-4


# The prices below are good to 2e-4. They are from plain meshes, or from a dilated one where those do not get so far.
@pytest.mark.parametrize(
    ("terms", "rates", "model", "right_price"),
    [
        (("put", 96.038, 3), (0.018336, 0.0016761), (0.048583, 0.55865, 0.047827, 0.93964, -0.59937), 7.01843),
        (("put", 167.81, 4.6532), (0.023937, 0.035001), (0.19779, 4.641, 0.022697, 2.8352, 0.14133), 69.59098),
        (("call", 89.779, 3), (0.014595, 0.07241), (0.041267, 4.1142, 0.056752, 1.0011, -0.54087), 12.89855),
        (("put", 66.128, 2), (0.032571, 0.016582), (0.068337, 2.162, 0.1027, 1.0578, -0.97), 3.78424),
        (
            ("call", 146.92356, 2),
            (0.02049238, 0.05776041),
            (0.124635, 0.58543, 0.0385986, 0.513825, -0.441818),
            1.73713,
        ),
    ],
)
def test_long_lives_whose_error_stalls_for_a_level(terms, rates, model, right_price):
    result = price(american(terms, rates, model))
    assert abs(result.price - right_price) < result.error_estimate


@pytest.mark.parametrize("tolerance", [3e-3, 1e-2])
@pytest.mark.parametrize(
    ("terms", "rates", "model", "right_price"),
    [
        (("call", 78.317, 2), (0.030535, 0.076436), (0.002, 1.356, 0.10659, 1.0479, -0.86577), 21.70784),
        (("call", 79.059, 1), (0.055348, 0.071073), (0.0022372, 1.3309, 0.055912, 0.60292, -0.58949), 20.94703),
        (("put", 116.04, 0.5), (0.021993, 0.0059982), (0.015223, 3.5677, 0.081942, 0.53999, -1), 16.10525),
        (("call", 80.983, 2), (0.030965, 0.06368), (0.002847, 4.9018, 0.053664, 0.81501, 0.9), 19.09363),
    ],
)
def test_spots_on_the_boundary_at_a_low_variance(terms, rates, model, right_price, tolerance):
    result = price(american(terms, rates, model), tolerance=tolerance)
    assert abs(result.price - right_price) < result.error_estimate
