"""Bad requests, extreme ones, budgets and the choice of method."""

import math
import subprocess
import sys
import tracemalloc

import pytest
from pydantic import ValidationError

from benchmarks.baskets import combination, geometric
from benchmarks.baskets.draws import priced
from engine import Cancelled, Context, PricingError
from engine.baskets import price
from engine.schema.basket import BasketRequest
from engine.schema.errors import field_errors
from tests.engine.baskets.bodies import CGMY, CLAYTON, KOU, MERTON, NIG, assert_holds, body, diffusion


def correlated(matrix):
    return body() | {"model": {"assets": [KOU, MERTON], "correlation": matrix}}


@pytest.mark.parametrize(
    ("request_body", "field", "words"),
    [
        (body([KOU] * 3, rho=-0.6), "model.correlation", "positive semi-definite"),
        (correlated([[1, 0.3], [0.2, 1]]), "model.correlation[1][0]", "symmetric"),
        (correlated([[0.04, 0], [0, 0.09]]), "model.correlation[0][0]", "covariances"),
        (correlated([[1, 0.3]]), "model.correlation", "a row for each"),
        (correlated([]), "model.correlation", "a row for each"),
        (correlated([[1, 0.3], [0.3]]), "model.correlation[1]", "an entry for each"),
        (body(spots=[100, 95, 90], yields=[0] * 3), "model.assets", "each of the 3 spots"),
        (body(yields=[0]), "market.dividend_yields", "each of the 2 spots"),
        (body(weights=[1, 1, 1]), "instrument.weights", "each of the 2 spots"),
        (body(weights=[]), "instrument.weights", "each of the 2 spots"),
        (body([KOU] * 5, spots=[100] * 5), "market.spots", "2 to 4"),
        (body([KOU], spots=[100]), "market.spots", "2 to 4"),
        (body([KOU] * 4, tie=CLAYTON), "model.jump_dependence.type", "at most 3"),
        (body(tie=CLAYTON | {"eta": 2}), "model.jump_dependence.eta", "0 to 1"),
        (body([KOU, KOU | {"eta_up": 0.5}]), "model.assets[1].eta_up", "eta_up > 1"),
        (body([KOU, {"type": "heston"}]), "model.assets[1].type", "black_scholes"),
        (body([KOU] * 3, exercise="american"), "instrument.exercise", "two assets"),
        (body(exercise="american") | {"solver": {"method": "combination"}}, "solver.method", "two_scale"),
        (body(weights=[0, 0]), "instrument.weights", "all be 0"),
        (body(payoff="min", weights=[1, -1]), "instrument.weights[1]", "above 0"),
        (body(payoff="max", strike=-1), "instrument.strike", "negative"),
        (body(expiry="2030-01-01"), "instrument.expiry", "valuation_date"),
        (body(yields=[0, 50], expiry=10), "market.dividend_yields[1]", "decimals"),
        (body([KOU] * 4) | {"solver": {"method": "two_scale", "memory_budget": 20}}, "solver.memory_budget", "MB"),
    ],
)
def test_a_bad_request_names_its_field_and_the_cause(request_body, field, words):
    with pytest.raises(ValidationError) as refusal:
        BasketRequest.model_validate(request_body)
    error = field_errors(refusal.value, BasketRequest)[0]
    assert error.field == field
    assert words in error.message


def test_spellings_of_one_request_have_one_canonical_form():
    short = {
        "market": {"spots": [100, 95], "rate": 0.05, "valuation_date": "2026-01-01"},
        "model": {"assets": [KOU | {"type": "Kou"}, MERTON]},
        "instrument": {"payoff": "Arithmetic", "right": "put", "strike": 100, "expiry": "2027-01-01"},
    }
    full = body(rho=0, tie={"type": "independent"}, weights=[0.5, 0.5]) | {"solver": {"tolerance": 0.01}}
    first, second = (BasketRequest.model_validate(each).canonical().model_dump_json() for each in (short, full))
    assert first == second == BasketRequest.model_validate_json(first).canonical().model_dump_json()


def test_the_schema_loads_no_numerical_library():
    script = "import sys, engine.schema.basket; assert not {'numba', 'scipy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("expiry", [0, 1e-300, 1e-9])
@pytest.mark.parametrize("exercise", ["european", "american"])
def test_at_expiry_the_price_is_the_payoff(expiry, exercise):
    result = priced(body(right="call", strike=90, expiry=expiry, exercise=exercise))
    assert_holds(result, 7.5, 1e-6)
    assert result.deltas == pytest.approx([0.5, 0.5], abs=1e-4)


def test_assets_that_do_not_move_give_the_forward_payoff():
    result = priced(body([diffusion(0), KOU | {"sigma": 0, "intensity": 0}], payoff="max", right="call", strike=90))
    assert_holds(result, 100 - 90 * math.exp(-0.05))


def test_a_payoff_with_no_finite_mean_is_an_error_but_its_put_is_priced():
    terms = {"assets": (KOU | {"eta_up": 2.5}, MERTON), "payoff": "geometric", "weights": [3, -2]}
    with pytest.raises(PricingError, match=r"upward jumps of model.assets\[0\]"):
        priced(body(right="call", **terms))
    assert priced(body(**terms)).converged


def test_cells_too_wide_to_see_the_payoff_are_not_trusted():
    request = body((CGMY | {"g": 0.001}, KOU, KOU, KOU), payoff="geometric")
    result = priced(request, work_budget=1)
    assert not result.converged
    assert result.error_estimate > 100 * math.exp(-0.05)


def test_a_huge_variance_leaves_the_put_on_the_least_asset_its_whole_strike():
    assert_holds(priced(body([diffusion(100), KOU], payoff="min", expiry=30)), 100 * math.exp(-1.5))


def test_overflow_is_an_error():
    with pytest.raises(PricingError, match="double precision"):
        priced(body([diffusion(0.2)] * 2, payoff="geometric", right="call", weights=[100, 100]))


@pytest.mark.parametrize("method", ["pde", "two_scale", "combination"])
def test_a_solve_keeps_to_its_memory_budget(method):
    request = body([KOU] * 3, payoff="geometric")
    priced(body(), method=method)  # so that no library loads while memory is traced
    tracemalloc.start()
    result = priced(request, method=method, degree=1, tolerance=1e-6, memory_budget=16)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 << 20
    assert not result.converged
    assert "solver.memory_budget" in result.warnings[-1]
    assert abs(result.price - geometric.european(request)) <= result.error_estimate


def test_a_spent_work_budget_returns_the_best_price_with_a_warning():
    result = priced(body(payoff="geometric"), tolerance=1e-7, work_budget=1e-3)
    assert not result.converged
    assert "solver.work_budget" in result.warnings[-1]
    assert abs(result.price - geometric.european(body(payoff="geometric"))) <= result.error_estimate


@pytest.mark.parametrize("method", ["pde", "combination"])
def test_a_solve_can_be_cancelled(method):
    class Impatient(Context):
        def __init__(self):
            self.heard = []

        def checkpoint(self, progress):
            self.heard.append(progress)
            if progress > 0:
                raise Cancelled

    context = Impatient()
    with pytest.raises(Cancelled):
        price(BasketRequest.model_validate(body([KOU] * 4) | {"solver": {"method": method}}), context)
    assert context.heard == sorted(context.heard)


def test_auto_turns_to_the_combination_when_a_full_grid_costs_more():
    assert priced(combination.BASKET).solver.method == "pde"
    result = priced(combination.BASKET, degree=1, tolerance=2e-4)
    assert result.solver.method == "combination"
    assert_holds(result, priced(combination.BASKET, tolerance=1e-5).price, 1e-5)


@pytest.mark.parametrize(
    ("request_body", "words"),
    [
        (body(rate=5, expiry=0.01), "market.rate = 5"),
        (body([diffusion(20), KOU], expiry=1e-4), "model.assets[0].sigma = 20"),
        (body([KOU, NIG]), "model.assets[1] has no diffusion"),
        (body([KOU, diffusion(0.2)], tie=CLAYTON), "has no effect"),
        (body(payoff="min", weights=[0.01, 0.01], strike=1), "Set solver.tolerance"),
    ],
)
def test_likely_slips_get_a_warning(request_body, words):
    (warning,) = priced(request_body).warnings
    assert words in warning
