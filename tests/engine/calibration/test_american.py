import itertools

import numpy as np
import pytest

from engine.calibration.contracts import Contracts
from engine.calibration.quotes import Quotes
from engine.models.carry import Carry
from engine.schema.market import Market
from engine.schema.starting_models import SCHEMAS
from engine.schema.support import METHODS
from tests.engine.calibration.synthetic import HESTON, MARKET, fit, near, priced, request


def terms(rights, expiries, strikes, exercise="american"):
    grid = itertools.product(rights, expiries, strikes)
    return [
        {"right": right, "expiry": expiry, "strike": strike, "exercise": exercise} for right, expiry, strike in grid
    ]


@pytest.fixture(scope="module")
def chain():
    return priced(HESTON, terms(("call", "put"), (0.15, 0.5, 1), (85, 92, 100, 107, 115)))


def test_american_puts_give_back_their_model(chain):
    puts = [quote for quote in chain if quote["right"] == "put"]
    result = fit(puts)
    assert result.converged and not result.warnings and result.solver.method == "fourier+pde"
    assert result.model.model_dump() == near(HESTON, 0.01)
    assert [(quote.strike, quote.reason) for quote in result.dropped] == [(115, "no_time_value")]
    used = [{name: value for name, value in puts[quote.index].items() if name != "price"} for quote in result.quotes]
    again = priced(result.model.model_dump(), used)
    assert [quote.model_price for quote in result.quotes] == pytest.approx([q["price"] for q in again], abs=1e-3)
    as_european = fit([quote | {"exercise": "european"} for quote in puts])
    assert as_european.model.model_dump() != near(HESTON, 0.1)


def test_parity_allows_for_early_exercise(chain):
    result = fit(chain, market={"spot": 100})
    assert result.converged
    assert result.market.rate.zero_rates == pytest.approx([MARKET["rate"]] * 3, abs=5e-4)
    assert result.market.dividend_yield.zero_rates == pytest.approx([MARKET["dividend_yield"]] * 3, abs=5e-4)
    assert result.model.model_dump() == near(HESTON, 0.01)


def test_cash_dividends_are_priced_as_price_does():
    market = {"spot": 100, "rate": 0.03, "dividends": [{"time": 0.3, "amount": 4}]}
    quotes = priced(HESTON, terms(["put"], (0.2, 0.6, 1.2), (80, 95, 110), "european"), market)
    assert fit(quotes, market=market).model.model_dump() == near(HESTON, 0.01)


def contracts_of(quotes, market):
    quotes = [quote | {"price": 1} for quote in quotes]
    return Contracts(Quotes.of(request(quotes, "black_scholes", market)), Carry(Market(**market)))


def test_the_boundary_integral_agrees_with_the_pde_at_constant_volatility():
    market, quotes = {"spot": 100, "rate": 0.06, "dividend_yield": 0.04}, terms(("call", "put"), [1], (85, 100, 120))
    flat = HESTON | {"v0": 0.09, "theta": 0.09, "sigma": 0}
    expected = [quote["price"] for quote in priced(flat, quotes, market)]
    assert contracts_of(quotes, market).prices(np.full(6, 0.3)) == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_the_lattice_agrees_with_the_pde_on_curves_and_dividends(exercise):
    dividends = [{"time": time, "amount": 1} for time in (0.02, 0.3, 0.55, 1)]
    market = {"spot": 100, "rate": {"times": [0.5, 1], "zero_rates": [0.03, 0.05]}, "dividends": dividends}
    quotes = terms(("call", "put"), (0.1, 1), (92, 100, 108), exercise)
    prices = np.array([quote["price"] for quote in priced({"type": "black_scholes", "sigma": 0.3}, quotes, market)])
    assert contracts_of(quotes, market).vols(prices) == pytest.approx(0.3, abs=3e-4)


def test_a_fits_implied_vols_are_those_that_price_takes():
    market = {"spot": 100, "rate": 0.03, "dividends": [{"time": time, "amount": 1} for time in (0.2, 0.45, 0.7, 0.95)]}
    quotes = priced({"type": "black_scholes", "sigma": 0.2}, terms(["call"], [1], (90, 100, 115), "european"), market)
    assert [quote.implied_vol for quote in fit(quotes, "black_scholes", market).quotes] == pytest.approx(
        [0.2] * 3, abs=5e-5
    )


def test_an_americans_volatility_inverts_its_price():
    market = {"spot": 100, "rate": 0.05, "dividends": [{"time": 0.4, "amount": 3}]}
    contracts = contracts_of(terms(("call", "put"), (0.1, 2), (90, 100, 108)), market)
    vols = np.random.default_rng(0).uniform(0.25, 0.9, 12)
    assert contracts.vols(contracts.prices(vols)) == pytest.approx(vols, abs=1e-6)


def test_an_american_implied_vol_stands_for_its_black_scholes_price():
    quote = terms(["put"], [1], [110])[0]
    (fitted,) = fit([quote | {"implied_vol": 0.3}], HESTON, fixed=list(HESTON)[1:]).quotes
    (flat,) = priced(HESTON | {"v0": 0.09, "theta": 0.09, "sigma": 0}, [quote])
    assert fitted.price == pytest.approx(flat["price"], abs=5e-3)


def test_a_surface_fitted_to_americans_reprices_them(chain):
    puts = [quote for quote in chain if quote["right"] == "put" and quote["strike"] < 110]
    result = fit(puts, "local_vol")
    assert result.converged and result.solver.method == "dupire+pde"
    again = priced(result.model.model_dump(), [{k: v for k, v in quote.items() if k != "price"} for quote in puts])
    assert [quote["price"] for quote in again] == pytest.approx([quote["price"] for quote in puts], abs=3e-3)


def test_a_surface_fitted_with_cash_dividends_reprices_them():
    market = {"spot": 100, "rate": 0.05, "dividends": [{"time": 0.2, "amount": 2}, {"time": 0.7, "amount": 2}]}
    wanted = terms(["put"], (0.3, 1), (85, 92, 100)) + terms(["call"], (0.3, 1), (103, 110, 118))
    quotes = priced(HESTON, wanted, market)
    result = fit(quotes, "local_vol", market)
    again = [quote["price"] for quote in priced(result.model.model_dump(), wanted, market)]
    assert result.converged and result.fit.quality == "good"
    assert again == pytest.approx([quote["price"] for quote in quotes], abs=5e-3)
    assert again == pytest.approx([quote.model_price for quote in result.quotes], abs=3e-3)


def test_every_model_that_can_be_fitted_prices_americans():
    assert all((model, "vanilla", "american") in METHODS for model in SCHEMAS)
