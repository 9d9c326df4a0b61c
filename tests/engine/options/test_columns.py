import numpy as np
import pytest

from engine.options.columns import Vanillas, readings
from tests.engine.bodies import FLAT, price


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_columns_agree_with_price_within_their_error_bars(exercise):
    random, count = np.random.default_rng(1), 150
    sigmas, expiries = random.uniform(0.05, 0.8, count), np.exp(random.uniform(-5, 1.5, count))
    strikes = 100 * np.exp(random.uniform(-2, 2, count) * sigmas * np.sqrt(expiries))
    sides, (rates, yields) = random.choice([-1.0, 1.0], count), random.uniform(-0.01, 0.1, (2, count))
    vanillas = Vanillas(strikes, sides, expiries, sigmas, rates, yields, rates, yields)
    (table,) = readings(vanillas, np.full(count, exercise == "american"), *np.full((2, 1, count), [[[100]], [[1e-3]]]))
    priced = np.flatnonzero(~np.isnan(table[0]))
    assert len(priced) > 0.9 * count
    for row in priced:
        terms = {"strike": strikes[row], "expiry": expiries[row], "right": "call" if sides[row] > 0 else "put"}
        market = {"sigma": sigmas[row], "rate": rates[row], "dividend_yield": yields[row]}
        result = price(FLAT, exercise=exercise, tolerance=1e-5, **terms, **market)
        expected = np.array([result.price, *dict(result.greeks).values()])
        errors = np.array([result.error_estimate, *dict(result.greek_errors).values()])
        assert (np.abs(table[:6, row] - expected) <= table[6:, row] + errors + 1e-12).all(), (terms, market)
