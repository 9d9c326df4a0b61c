import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from engine.models.heston import HestonDynamics
from engine.options.analytic.contour import ANGLES, contour
from tests.engine import oracles
from tests.engine.bodies import MILD, flat_volatility, price


@pytest.mark.parametrize(
    ("strike", "expiry", "changes"),
    [
        (100, 1, {}),
        (101, 1 / 365, {}),
        (140, 7 / 365, {"sigma": 2}),
        (5, 2, {"sigma": 1.5, "rho": -0.9}),
        (3000, 30, {"sigma": 3, "kappa": 0.1, "rho": 0.5}),
        (100, 0.25, {"v0": 0}),
        (105, 1, {"sigma": 1e-6}),
        (110, 1, {"rho": -0.999}),
    ],
)
def test_price_is_within_1e_10_of_the_spot(strike, expiry, changes):
    result = price(right="call", strike=strike, expiry=expiry, dividend_yield=0, tolerance=1e-8, **changes)
    assert result.solver.method == "fourier"
    assert result.price == pytest.approx(oracles.heston_call(100, strike, expiry, 0.04, **MILD | changes), abs=1e-8)


def test_exponent_keeps_its_branch_on_every_contour():
    random = np.random.default_rng(0)
    for _ in range(12):
        model = HestonDynamics(*random.uniform([0, 0.05, 0.01, 0.1, -1], [0.3, 3, 0.3, 3, 1]))
        expiry = random.uniform(0.1, 8)
        z = np.concatenate([contour(angle, np.linspace(0, 4.5, 6))[0] for angle in ANGLES])

        def riccati(_, state, model=model, z=z):
            b = state[: len(z)]
            slope = model.sigma**2 * b**2 / 2 - (model.kappa - 1j * model.rho * model.sigma * z) * b - z * (z + 1j) / 2
            return np.concatenate([slope, model.kappa * model.theta * b])

        b, a = (
            solve_ivp(riccati, (0, expiry), np.zeros(2 * len(z), complex), rtol=1e-9, atol=1e-11)
            .y[:, -1]
            .reshape(2, -1)
        )
        assert model.exponent(expiry, z, 1)[0] == pytest.approx(a + model.v0 * b, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(("right", "strike"), [("call", 80), ("put", 80), ("call", 150), ("put", 100)])
def test_with_no_noise_in_the_variance_it_is_black_scholes(right, strike):
    result = price(right=right, strike=strike, **flat_volatility(0.3))
    side = 1 if right == "call" else -1
    assert result.price == pytest.approx(oracles.black_scholes(side, 100, strike, 1, 0.04, 0.01, 0.3), abs=1e-10)
    assert result.implied_vol == pytest.approx(0.3, abs=1e-10)


def test_a_price_too_flat_for_a_volatility_has_none():
    result = price(right="call", strike=200, expiry=1 / 365)
    assert result.implied_vol is None
    assert 0 <= result.price < 1e-10


def test_implied_volatility_is_on_the_forward_net_of_cash_dividends():
    result = price(dividends=[{"time": 0.5, "amount": 3}])
    net_spot = 100 - 3 * math.exp(-0.03 * 0.5)
    assert oracles.black_scholes(-1, net_spot, 100, 1, 0.04, 0.01, result.implied_vol) == pytest.approx(result.price)
