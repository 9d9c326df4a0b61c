import pytest

from tests.engine.storage.bodies import cavern, value

PENALTY = {"type": "shortfall_penalty", "target": 1000, "multiplier": 2}

# The Stratton Ridge cavern: horizon, spot, inventory, the value from an extrapolated fine solve, and its uncertainty.
# Those for three years are from benchmarks/storage/reference.py.
REFERENCES = [
    (1, 4, 0, 2_062_820, 100),
    (1, 4, 2000, 11_626_760, 160),
    (1, 6, 1000, 6_844_590, 100),
    (1, 9, 0, 283_920, 100),
    (1, 9, 2000, 18_054_810, 100),
    (3, 4, 0, -72_428, 320),
    (3, 4, 2000, 9_565_264, 320),
    (3, 6, 1000, 4_526_789, 214),
    (3, 9, 0, -2_229_141, 199),
    (3, 9, 2000, 15_541_753, 215),
]


@pytest.mark.parametrize(("horizon", "spot", "inventory", "reference", "uncertainty"), REFERENCES)
def test_the_value_is_within_its_estimate_of_the_reference(horizon, spot, inventory, reference, uncertainty):
    body = cavern(spot, inventory, horizon, terminal=PENALTY if horizon == 3 else None)
    result = value(body, tolerance=400 * spot)
    assert result.converged and result.solver.method == "semi_lagrangian"
    assert abs(result.price - reference) <= result.error_estimate + uncertainty
