import math

import numpy as np
import pytest

import engine
from engine.calibration.families import FAMILIES
from engine.calibration.fitter import Targets
from engine.calibration.fourier import FourierPricer
from engine.models.carry import Carry
from engine.schema.market import Market
from tests.engine.calibration.synthetic import HESTON, MARKET, european_quotes, fit, near, priced, request, vol_quotes

JUMPS = {"intensity": 0.7, "jump_mean": -0.15, "jump_std": 0.2}
MODELS = [
    HESTON,
    HESTON | JUMPS | {"type": "bates"},
    {"type": "black_scholes", "sigma": 0.3},
    {"type": "merton", "sigma": 0.17} | JUMPS,
    {"type": "kou", "sigma": 0.16, "intensity": 1.5, "p_up": 0.35, "eta_up": 12, "eta_down": 6},
    {"type": "variance_gamma", "sigma": 0.2, "theta": -0.25, "nu": 0.1},
    {"type": "nig", "alpha": 12, "beta": -5, "delta": 0.5, "sigma": 0},
    {"type": "cgmy", "c": 0.6, "g": 5, "m": 14, "y": 0.8, "sigma": 0},
    {"type": "meixner", "a": 0.35, "b": -1.2, "d": 0.9, "sigma": 0},
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model["type"])


@each_model
def test_a_models_own_prices_give_it_back_with_no_start(model):
    result = fit(european_quotes(model), model["type"])
    assert result.converged and not result.warnings
    assert result.model.model_dump() == near(model, 1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_random_hestons_come_back(seed):
    random = np.random.default_rng(seed)
    v0, kappa, theta, sigma = np.exp(random.uniform(np.log([0.01, 0.3, 0.01, 0.15]), np.log([0.4, 12, 0.3, 2])))
    model = {
        "type": "heston",
        "v0": v0,
        "kappa": kappa,
        "theta": theta,
        "sigma": sigma,
        "rho": random.uniform(-0.9, 0.6),
    }
    assert fit(european_quotes(model)).model.model_dump() == near(model, 1e-4)


def test_a_contour_that_the_search_outgrows_is_laid_again():
    model = {"type": "heston", "v0": 0.024, "kappa": 2.091, "theta": 0.021, "sigma": 1.977, "rho": -0.573}
    assert fit(european_quotes(model, strikes=range(80, 118, 5))).fit.max_vol_error < 1e-7


@each_model
def test_gradients_match_differences(model):
    family, expiry = FAMILIES[model["type"]], np.repeat([0.05, 1.0], 3)
    log_strike, ones = np.tile([-0.3, 0.0, 0.2], 2) * np.sqrt(expiry), np.ones(6)
    targets = Targets(Carry(Market(**MARKET)), expiry, log_strike, 0.2 * ones, ones, ones)
    pricer, values = FourierPricer(targets, len(family.ranges), 1e-8), {n: model[n] or 0.05 for n in family.ranges}
    _, slopes = pricer.vols(family.dynamics(**values))
    for column, name in enumerate(values):
        up, down = (pricer.vols(family.dynamics(**values | {name: values[name] + h}))[0] for h in (1e-5, -1e-5))
        assert slopes[:, column] == pytest.approx((up - down) / 2e-5, rel=1e-4, abs=1e-7)


def test_the_result_pastes_into_price_and_gives_the_reported_prices():
    market = {
        "spot": 100,
        "rate": {"times": ["2026-07-01", 2], "zero_rates": [0.02, 0.04]},
        "valuation_date": "2026-01-01",
    }
    answer = fit(vol_quotes(MODELS[3]), market=market).model_dump(mode="json")
    terms = [{name: quote[name] for name in ("right", "strike", "expiry")} for quote in answer["quotes"]]
    prices = [quote["price"] for quote in priced(answer["model"], terms, answer["market"])]
    assert prices == pytest.approx([quote["model_price"] for quote in answer["quotes"]], abs=1e-8)
    errors = [quote["vol_error"] for quote in answer["quotes"]]
    assert answer["fit"]["rmse_vol"] == pytest.approx(math.sqrt(np.mean(np.square(errors))))


def test_a_poor_start_still_finds_the_model():
    start = {"type": "heston", "v0": 2e-4, "kappa": 150, "theta": 2e-4, "sigma": 0.002, "rho": 0.95}
    assert fit(european_quotes(HESTON), start).model.model_dump() == near(HESTON, 1e-4)


def test_a_fixed_parameter_keeps_its_value_and_has_no_standard_error():
    result = fit(vol_quotes(HESTON), {"type": "heston", "kappa": 3}, fixed=["kappa"])
    assert result.model.kappa == 3 and "kappa" not in result.standard_errors
    assert 1e-5 < result.fit.rmse_vol < 5e-3


def test_with_everything_fixed_the_model_is_only_compared():
    result = fit(vol_quotes(HESTON)[:1], HESTON, fixed=list(HESTON)[1:])
    assert result.converged and result.fit.max_vol_error < 1e-9


def test_a_bound_holds_and_is_warned_of():
    result = fit(vol_quotes(HESTON), bounds={"rho": [-0.5, None], "kappa": [0, 10]})
    assert -0.5 <= result.model.rho < -0.499
    assert result.standard_errors["rho"] is None
    assert "rho is at its lower bound, -0.5" in result.warnings[-1]


def test_fellers_condition_is_kept_at_the_least_cost():
    quotes = vol_quotes(HESTON)
    result = fit(quotes, feller=True)
    model = result.model
    assert 0.999 < model.sigma**2 / (2 * model.kappa * model.theta) <= 1
    assert result.converged and "Feller" in result.warnings[-1]
    for factor in (0.97, 1.03):  # along the edge
        moved = model.model_dump() | {"kappa": model.kappa * factor**2, "sigma": model.sigma * factor}
        assert fit(quotes, moved, fixed=list(moved)[1:]).fit.rmse_vol > result.fit.rmse_vol


def test_a_feller_condition_that_cannot_hold_is_not_converged():
    result = fit(vol_quotes(HESTON), HESTON, fixed=["kappa", "theta", "sigma"], feller=True)
    assert not result.converged and "no room" in result.warnings[0]


def test_an_optional_diffusion_is_fitted_once_it_has_a_start():
    model = MODELS[6] | {"sigma": 0.12}
    assert fit(european_quotes(model), {"type": "nig", "sigma": 0.05}).model.sigma == pytest.approx(0.12, rel=1e-4)


def test_weights_multiply_squared_errors():
    quotes = [
        {"expiry": 1, "strike": 100, "implied_vol": 0.2, "weight": 3},
        {"expiry": 1, "strike": 90, "implied_vol": 0.3},
    ]
    assert fit(quotes, "black_scholes").model.sigma == pytest.approx(0.225, abs=1e-6)
    assert fit(quotes, "black_scholes", weights="equal").model.sigma == pytest.approx(0.25, abs=1e-6)


def test_bid_ask_weights_discount_a_wide_market():
    quotes = [q | {"bid": q.pop("price") - 0.005} for q in european_quotes(HESTON)]
    quotes = [q | {"ask": q["bid"] + (3 if at == 10 else 0.01)} for at, q in enumerate(quotes)]
    result = fit(quotes, weights="bid_ask")
    assert result.model.model_dump() == near(HESTON, 2e-3)
    assert result.fit.quotes_inside_spread == len(quotes) > fit(quotes, weights="equal").fit.quotes_inside_spread


def test_standard_errors_match_the_scatter_over_noisy_quotes():
    quotes, random = vol_quotes(HESTON), np.random.default_rng(1)
    noisy = ([q | {"implied_vol": q["implied_vol"] + random.normal(0, 1e-3)} for q in quotes] for _ in range(60))
    results = [fit(each, HESTON) for each in noisy]
    for name in list(HESTON)[1:]:
        scatter = np.std([getattr(result.model, name) for result in results])
        assert np.mean([result.standard_errors[name] for result in results]) == pytest.approx(scatter, rel=0.3)


def test_one_expiry_leaves_parameters_loose_and_says_so():
    quotes = [q | {"implied_vol": round(q["implied_vol"], 3)} for q in vol_quotes(HESTON, expiries=[0.5])]
    assert any("hardly determine" in warning for warning in fit(quotes).warnings)


@pytest.mark.parametrize("model", ["heston", "local_vol"])
def test_progress_is_reported_and_a_checkpoint_can_cancel(model):
    class Stopper(engine.Context):
        def checkpoint(self, progress):
            assert 0 <= progress < 1
            if progress > 0.1:
                raise engine.Cancelled

    with pytest.raises(engine.Cancelled):
        engine.calibrate(request(vol_quotes(HESTON), model), Stopper())
