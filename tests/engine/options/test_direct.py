"""The direct paths for plain vanillas must give what the general path gives."""

import math
import pickle

import numpy as np
import pytest

import engine
from benchmarks import draws
from benchmarks.local_vol.draws import flat, rough, smiling, wide_american, wide_european
from engine.context import Context
from engine.options import direct
from engine.options.pde.local_vol.direct import first_rung
from engine.schema.result import GREEK_NAMES
from tests.engine import oracles
from tests.engine.bodies import CURVE, FLAT, MILD, SMILE, request


def figures(result):
    return [result.price, *dict(result.greeks).values()]


@pytest.mark.parametrize(
    "family", [wide_european, wide_american, rough(wide_american), smiling(draws.european), flat(draws.american)]
)
def test_on_a_line_it_is_the_general_paths_first_rung(family, monkeypatch):
    random = np.random.default_rng(0)
    requests = [request(family(random), method="pde", tolerance=0.01).canonical() for _ in range(40)]
    # Never the finer rung, however rough the Greeks.
    monkeypatch.setattr(direct, "first_rung", lambda *terms: (*first_rung(*terms[:-1], False)[:3], True))
    pairs = [(own, result) for own in requests if (result := direct.on_a_line(own))]
    assert len(pairs) > 30
    for own, result in pairs:
        general = engine.price(request(own.model_dump(), greek_tolerances=dict.fromkeys(GREEK_NAMES, 1e300)))
        assert figures(result) == pytest.approx(figures(general), rel=1e-6, abs=1e-8)
        assert result.error_estimate == pytest.approx(general.error_estimate, rel=1e-5, abs=1e-7)  # the slack is 1e-6
        assert dict(result.greek_errors) == pytest.approx(dict(general.greek_errors), rel=1e-3, abs=1e-8)
        assert result.implied_vol == pytest.approx(general.implied_vol)
        assert result.solver.model_copy(update={"seconds": general.solver.seconds}) == general.solver


def test_a_first_rung_that_misses_is_refined():
    asked = request(FLAT, method="pde", tolerance=1e-7)
    assert direct.on_a_line(asked.canonical()) is None
    assert engine.price(asked).price == pytest.approx(
        oracles.black_scholes(-1, 100, 100, 1, 0.04, 0.01, 0.25), abs=1e-7
    )


def test_hestons_table_agrees_with_the_leaning_contours():
    random = np.random.default_rng(0)
    bodies = [draws.wide_european(random) for _ in range(150)]
    bodies += [draws.with_terms(bodies[0], strike=strike, right="put") for strike in (70, 100, 130)]
    bodies += [body | {"market": body["market"] | {"rate": CURVE}} for body in bodies[:10]]
    results = direct.by_fourier([request(body, tolerance=1e-8) for body in bodies], Context())
    assert sum(result is None for result in results) < 8
    for result, general in zip(
        results, (engine.price(request(body, sensitivities=True)) for body in bodies), strict=True
    ):
        if result:
            assert abs(result.price - general.price) <= result.error_estimate + general.error_estimate
            assert figures(result) == pytest.approx(figures(general), rel=1e-6, abs=1e-8)
            assert result.implied_vol == pytest.approx(general.implied_vol, rel=1e-6)


def test_a_mixed_book_keeps_its_order_and_its_warnings():
    book = [
        request(strike=90),
        request(SMILE),
        request(strike=110, rate=4),
        request(strike=110, rate=4, expiry=0.5),
        request(type="digital"),
        request(rho=-1, v0=0, sigma=3, strike=101, expiry=0.01),
        request(expiry=0, strike=120),
        request(tolerance=1e-16),
        request(v0=20),
        request(strike=90),
    ]
    results = engine.price_many(book)
    assert [len(result.warnings) for result in results] == [0, 0, 1, 1, 0, 0, 1, 1, 1, 0]
    assert [result.price for result in results] == pytest.approx([engine.price(own).price for own in book], abs=1e-12)
    assert engine.price_many([]) == []


@pytest.mark.parametrize("asked", [request(), request(SMILE), request(FLAT, exercise="american")])
def test_a_result_that_skipped_validation_is_like_any_other(asked):
    result = engine.price(asked)
    validated = engine.PriceResult.model_validate_json(result.model_dump_json(), strict=True)
    assert validated == result == pickle.loads(pickle.dumps(result)) and hash(validated) == hash(result)
    assert validated.model_dump_json() == result.model_dump_json()
    assert result.model_copy(update={"price": 1.0}).price == 1 != result.price


def test_a_changed_copy_of_a_request_is_priced_as_what_it_is():
    asked = request(right="call", dividend_yield=0)
    engine.price(asked)
    copy = asked.model_copy(update={"instrument": asked.instrument.model_copy(update={"strike": 120.0})})
    for own in (copy, pickle.loads(pickle.dumps(copy))):
        assert engine.price(own).price == pytest.approx(oracles.heston_call(100, 120, 1, 0.04, **MILD), abs=1e-8)
    assert math.isclose(engine.price(asked).price, oracles.heston_call(100, 100, 1, 0.04, **MILD), abs_tol=1e-8)
