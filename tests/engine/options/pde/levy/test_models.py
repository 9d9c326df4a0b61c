"""The parameters, exponents and densities of the models with jumps."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from engine.models.catalogue import dynamics_of
from tests.engine.bodies import refusal
from tests.engine.options.pde.levy import oracles
from tests.engine.options.pde.levy.bodies import (
    BATES,
    CGMY,
    EDGE_MODELS,
    KOU,
    MEIXNER,
    MERTON,
    MODELS,
    NIG,
    RATE,
    VARIANCE_GAMMA,
    YIELD,
    request,
    under,
)

POINTS = np.array([0.7 - 0.5j, 30 + 5j, 3 - 0.2j, -8 - 2j])
WITH_DENSITIES = {name: model for name, model in (MODELS | EDGE_MODELS).items() if model.get("jump_std") != 0}


def over_jumps(integrand):
    pieces = ((-30, -1), (-1, 0), (0, 1), (1, 30))
    return sum(quad(integrand, *ends, limit=300, complex_func=True)[0] for ends in pieces)


@pytest.mark.parametrize("name", MODELS)
def test_the_exponent_is_the_textbook_one_and_makes_a_martingale(name):
    model = dynamics_of(request(MODELS[name]))
    expected = oracles.exponent(MODELS[name], POINTS) - 1j * POINTS * (RATE - YIELD)
    assert model.exponent(2, POINTS, 1)[0] == pytest.approx(2 * expected, abs=1e-11)
    assert model.log_moments(2, np.array([1.0]))[0] == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize("name", WITH_DENSITIES)
def test_the_exponents_derivatives_match_bumps(name):
    model = dynamics_of(request(WITH_DENSITIES[name]))
    rows = model.exponent(0.7, POINTS, 2 + len(model.parameter_names))
    assert list(model.parameter_names) == list(type(request(WITH_DENSITIES[name]).model).model_fields)[1:]
    for row, parameter in zip(rows[2:], model.parameter_names, strict=True):
        up, down = (replace(model, **{parameter: getattr(model, parameter) + bump}) for bump in (1e-6, -1e-6))
        assert row == pytest.approx(0.7 * (up.symbol(POINTS) - down.symbol(POINTS)) / 2e-6, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("name", [name for name in WITH_DENSITIES if name != "cgmy near 2"])
def test_the_density_gives_the_exponent_and_the_tails(name):
    model, order = dynamics_of(request(WITH_DENSITIES[name])), 0.2 + 3j

    def density(size):
        return model.density(np.array([size]))[0]

    jumps = over_jumps(lambda size: (np.expm1(order * size) - order * math.expm1(size)) * density(size))
    assert jumps + model.diffusion**2 / 2 * order * (order - 1) == pytest.approx(model.symbol(np.array([-1j * order])))
    assert over_jumps(lambda size: size**2 * density(size)) == pytest.approx(model.jump_variance)
    assert model.density(np.array([-0.3, 0.2]), 1) == pytest.approx(
        [density(-0.3) / math.e**0.3, density(0.2) * math.e**0.2]
    )
    for power in range(3):
        beyond = quad(lambda size, power=power: (-0.05 - size) ** power * density(size), -30, -0.05, points=[-1])[0]
        assert model.tail_integral(np.array([-0.05]), power) == pytest.approx(beyond / math.factorial(power), rel=1e-6)


@pytest.mark.parametrize("pole", [0, 1])
def test_cgmy_is_smooth_where_its_formula_has_a_pole(pole):
    around = np.mean([oracles.exponent(CGMY | {"y": pole + gap}, POINTS) for gap in (-1e-4, 1e-4)], axis=0)
    symbol = dynamics_of(request(CGMY | {"y": pole})).symbol(POINTS)
    assert symbol + 1j * POINTS * (RATE - YIELD) == pytest.approx(around, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "field", "words"),
    [
        (KOU | {"eta_up": 1}, "eta_up", "eta_up > 1"),
        (VARIANCE_GAMMA | {"theta": 4}, "nu", "nu (theta + sigma^2 / 2) < 1"),
        (NIG | {"beta": 11}, "beta", "-alpha < beta < alpha - 1"),
        (NIG | {"beta": -12}, "beta", "-alpha < beta < alpha - 1"),
        (CGMY | {"m": 0.9}, "m", "m > 1"),
        (CGMY | {"y": 2}, "y", "below 2"),
        (MEIXNER | {"a": 2.5, "b": 1}, "a", "a + b < pi"),
        (MERTON | {"intensity": -1}, "intensity", "from 0"),
        (BATES | {"jump_std": -0.1}, "jump_std", "from 0"),
    ],
)
def test_inadmissible_parameters_are_refused_with_the_condition(model, field, words):
    error = refusal(under(model))
    assert error.field == f"model.{field}"
    assert words in error.message
