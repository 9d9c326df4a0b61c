from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.models.catalogue import dynamics_of
from engine.options.contracts.catalogue import contract_of
from engine.options.contracts.claim import NOTHING
from engine.options.contracts.events import Observation, Outcome
from engine.options.query import Query
from engine.options.valuation import value_legs
from tests.engine.bodies import BASE, FLAT, SMILE, price, request
from tests.engine.options.pde.levy.bodies import BATES, KOU

MODELS = [BASE["model"], FLAT["model"], SMILE["model"], KOU, BATES]


def paid_on_a_date(model, method):
    """Two layers that an earlier event adds up: 1 above a spot of 100 at half a year, and 2 above 110."""
    asked = request(BASE | {"model": model}).canonical()
    split = Observation.at([1.0, 1.1], lambda spot: [Outcome(float(spot > 1.0)), Outcome(float(spot > 1.1))])
    joined = Observation.at([], lambda spot: [Outcome(carries=(1.0, 2.0))])
    events = ((0.25, joined), (0.5, split))
    claim = replace(contract_of(asked).legs[0][1], payoff=NOTHING, events=events, event_cash=3.0)
    query = Query(np.ones(1), np.full(1, 1e-4), 5e11)
    return value_legs([(1.0, claim)], dynamics_of(asked), method, query, engine.Context())


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model["type"])
def test_layers_and_events_give_the_digitals_that_they_describe(model):
    answer = paid_on_a_date(model, "pde")
    terms = {"type": "digital", "right": "call", "expiry": 0.5, "tolerance": 1e-5}
    near, far = (price(BASE | {"model": model}, strike=strike, **terms) for strike in (100, 110))
    assert answer.errors[0] <= 1e-4
    assert answer.table[0, 0] == pytest.approx(near.price + 2 * far.price, abs=answer.errors[0] + 3e-5)
    assert answer.table[0, 5] == pytest.approx(near.greeks.rho + 2 * far.greeks.rho, rel=2e-3)


def test_a_method_refuses_an_event_that_it_cannot_apply():
    with pytest.raises(engine.PricingError, match="cannot apply"):
        paid_on_a_date(BASE["model"], "fourier")


@pytest.mark.parametrize("days", [0.2, 1, 2])
def test_a_call_is_exercised_before_a_large_dividend_just_before_expiry(days):
    """After the drop next to nothing is left, so it is a European that expires at the dividend."""
    time = 2 - days / 365
    american = price(
        FLAT, right="call", exercise="american", expiry=2, dividend_yield=0, dividends=[{"time": time, "amount": 12}]
    )
    european = price(FLAT, right="call", expiry=time, dividend_yield=0)
    assert abs(american.price - european.price) <= american.error_estimate + 1e-6
