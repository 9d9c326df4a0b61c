"""Prices from an independent implementation: Fourier integrals, and extrapolated solves on very fine grids."""

import json
from pathlib import Path

import pytest

from tests.engine.bodies import price, request

CASES = [json.loads(line) for line in Path(__file__).with_name("reference_prices.jsonl").read_text().splitlines()]


@pytest.mark.parametrize(
    ("case", "method"),
    [
        pytest.param(case, method, id=f"{case['name']}-{method}")
        for case in CASES
        for method in sorted({"pde", request(case["request"]).canonical().solver.method})
    ],
)
def test_price_and_greeks(case, method):
    result = price(case["request"], tolerance=case["tolerance"], method=method)
    assert result.solver.method == method
    assert abs(result.price - case["price"]) <= result.error_estimate + case["uncertainty"]
    for name, (value, allowed) in case.get("greeks", {}).items():
        assert getattr(result.greeks, name) == pytest.approx(value, abs=allowed), name
