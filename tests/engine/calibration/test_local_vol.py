import math

import numpy as np
import pytest

import engine
from engine.calibration.fitter import Targets
from engine.calibration.local_vol.dupire import Dupire
from engine.models.carry import Carry
from engine.schema.market import Market
from tests.engine.calibration.oracle import local_vol_calls
from tests.engine.calibration.synthetic import HESTON, MARKET, black_scholes, fit, implied, vol_quotes

TIMES, SPOTS = np.array([0.2, 1.0]), np.array([60.0, 90, 110, 150])
TARGETS = Targets(
    Carry(Market(**MARKET)), np.repeat([0.3, 1.5], 3), np.tile([-0.25, 0, 0.2], 2), *np.full((3, 6), 0.25)
)
RAGGED = [
    quote
    for at, t in enumerate((0.1, 0.5, 2))
    for quote in vol_quotes(HESTON, expiries=[t], strikes=range(88 - 9 * at, 112 + 12 * at, 4 + 3 * at))
]


def roughness(model):
    return np.abs(np.diff(np.log(model.vols), 2)).sum()


def test_the_forward_equation_is_second_order():
    flat = np.full((2, 4), 0.25)
    errors = [np.abs(Dupire(TARGETS, TIMES, SPOTS, level).vols(flat) - 0.25).max() for level in range(3)]
    assert np.log2(errors[:-1] / np.array(errors[1:])) == pytest.approx([2, 2], abs=0.1)


def test_the_adjoint_matches_differences():
    random = np.random.default_rng(0)
    dupire, surface, move = (
        Dupire(TARGETS, TIMES, SPOTS, 0),
        random.uniform(0.15, 0.4, (2, 4)),
        random.normal(size=(2, 4)),
    )
    expected = (dupire.vols(surface + 1e-6 * move) - dupire.vols(surface - 1e-6 * move)) / 2e-6
    dupire.vols(surface)
    ((block, slopes),) = dupire.gradients(np.arange(6))
    assert np.einsum("ts,tsq->q", move, slopes) == pytest.approx(expected[block], rel=1e-6)


def test_a_backward_solve_reprices_ragged_quotes_from_the_surface():
    result = fit(RAGGED, "local_vol")
    assert result.converged and not result.warnings and result.fit.max_vol_error < 2e-4
    for expiry in (0.1, 0.5, 2):
        own = [quote for quote in result.quotes if quote.expiry == expiry]
        calls = local_vol_calls(result.model, MARKET, expiry, [quote.strike for quote in own])
        vols = [implied(call, "call", quote.strike, expiry) for call, quote in zip(calls, own, strict=True)]
        assert vols == pytest.approx([quote.model_vol for quote in own], abs=5e-5)


def test_flat_quotes_give_a_flat_surface():
    result = fit([quote | {"implied_vol": 0.3} for quote in RAGGED], "local_vol")
    assert np.array(result.model.vols) == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize(
    "smile",
    [
        lambda away: 0.2,
        lambda away: 0.25 - 0.08 * math.tanh(away / 0.3),
        lambda away: np.clip(0.22 - away / 5, 0.16, 0.32),
    ],
    ids=["flat", "levelling", "cut off"],
)
def test_far_flat_wings_are_fitted_and_priced_back(smile):
    """The furthest quotes that are kept lie over five deviations out."""
    quotes = [
        {"expiry": expiry, "strike": strike, "implied_vol": float(smile(math.log(strike / 100) / math.sqrt(expiry)))}
        for expiry in (0.1, 0.5, 1, 3)
        for strike in (20, 30, 40, 50, 60, 70, 80, 90, 95, 100, 105, 110, 120, 130, 150, 175, 200, 250, 300, 400)
    ]
    result = fit(quotes, "local_vol")
    assert result.converged and not result.warnings and result.fit.max_vol_error < 5e-5

    def priced(**terms):
        body = {"market": MARKET, "model": result.model, "instrument": {"type": "vanilla"} | terms}
        return engine.price(engine.PriceRequest.model_validate(body))

    for quote in result.quotes:
        terms = {"right": "put" if quote.strike < 100 else "call", "strike": quote.strike, "expiry": quote.expiry}
        european, american = priced(**terms), priced(**terms, exercise="american")
        lowest, highest = (black_scholes(**terms, vol=quote.implied_vol + shift) for shift in (-5e-5, 5e-5))
        assert european.converged and lowest - european.error_estimate <= european.price
        assert european.price <= highest + european.error_estimate
        assert american.converged and lowest <= american.price + american.error_estimate
    assert priced(type="barrier", knock="out", lower=60, right="put", strike=100, expiry=1).converged


def test_a_wild_quote_is_listed_and_leaves_the_others_fitted():
    quotes = vol_quotes(HESTON)
    quotes[10]["implied_vol"] += 0.08
    result = fit(quotes, "local_vol")
    assert result.converged and 0.03 < np.min(result.model.vols) < np.max(result.model.vols) < 2
    assert result.arbitrage and all(10 in spread.quotes for spread in result.arbitrage)
    errors = np.abs([quote.vol_error for quote in result.quotes])
    assert errors.argmax() == 10 and np.median(errors) < 1e-3


def test_smoothing_trades_error_for_calm():
    random = np.random.default_rng(0)
    quotes = [quote | {"implied_vol": 0.2 + random.normal(0, 1e-3)} for quote in RAGGED]
    plain, calm = fit(quotes, "local_vol"), fit(quotes, "local_vol", smoothing=1e4)
    assert calm.fit.rmse_vol > plain.fit.rmse_vol and roughness(calm.model) < roughness(plain.model) / 2


def test_bounds_hold_and_a_surface_can_be_the_start():
    first = fit(RAGGED, "local_vol", bounds={"vols": [0.15, 0.35]})
    assert 0.15 <= np.min(first.model.vols) < np.max(first.model.vols) <= 0.35
    assert any("nears its" in warning for warning in first.warnings)
    assert fit(RAGGED, first.model.model_dump()).fit.max_vol_error < 2e-4
