from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.context import Context
from engine.models.catalogue import dynamics_of
from engine.options import book
from engine.options.chain import Chain
from engine.options.contracts.catalogue import contract_of
from engine.options.query import COLUMNS, Answer, Query
from engine.options.valuation import value_contract
from tests.engine.bodies import BASE, FLAT, assert_agree, assert_greeks_agree, request

DIVIDENDS = [{"time": 0.1, "amount": 0.6}, {"time": 0.35, "amount": 0.8}]
JUMPS = {"intensity": 0.5, "jump_mean": -0.1, "jump_std": 0.15}


def strikes(base=BASE, count=31, **fields):
    terms = {"exercise": "american", "expiry": 0.5, "dividends": DIVIDENDS} | fields
    return [request(base, strike=strike, **terms) for strike in np.linspace(80, 125, count).tolist()]


@pytest.mark.parametrize(
    ("base", "fields"),
    [
        (BASE, {"right": "put"}),
        (BASE, {"right": "call"}),
        (BASE, {"exercise": "european", "sensitivities": True}),
        (BASE | {"model": BASE["model"] | {"type": "bates"} | JUMPS}, {"exercise": "european"}),
        (BASE | {"model": {"type": "merton", "sigma": 0.2} | JUMPS}, {"right": "put"}),
        (FLAT, {"rate": 0.09}),  # whose deepest puts are exercised today
    ],
)
def test_a_chain_gives_the_prices_and_greeks_of_single_solves(base, fields, monkeypatch):
    chain, alone, price_group = strikes(base, **fields), [], book._price_group
    monkeypatch.setattr(book, "_price_group", lambda group, part: alone.extend(group) or price_group(group, part))
    results = engine.price_many(chain)
    assert len(alone) < len(chain) / 2
    assert all(result.converged for result in results)
    for option, shared in list(zip(chain, results, strict=True))[1::4]:
        single = engine.price(option)
        assert_agree((1, shared), (-1, single))
        assert_greeks_agree(shared, single)
        assert (shared.sensitivities or {}) == pytest.approx(single.sensitivities or {}, rel=0.01, abs=1e-3)


def test_only_many_strikes_under_the_same_dividends_are_a_chain():
    other = request(exercise="american", expiry=0.5, dividends=DIVIDENDS[:1])
    assert engine.shared_solves([*strikes(), other]) == [list(range(31)), [31]]
    assert len(engine.shared_solves(strikes(count=5))) == 5


def test_a_head_start_is_taken_unless_its_mesh_is_too_large():
    option = strikes()[15].canonical()
    query = Query(np.ones(1), np.full(1, 1e-3), 1e12)
    usual, ahead, too_far = (
        value_contract(contract_of(option), dynamics_of(option), "pde", replace(query, head_start=levels), Context())
        for levels in ((), (2, 1), (2, 40))
    )
    assert (usual.climb, ahead.climb, too_far.climb) == ((0, 0), (2, 1), (0, 0))
    assert ahead.table[0, 0] == pytest.approx(usual.table[0, 0], abs=usual.errors[0])


@pytest.mark.parametrize("power", [1.0, 1.5, 2.0])
@pytest.mark.parametrize("kink", np.linspace(0.82, 1.18, 13).tolist())
def test_the_estimate_covers_a_kink_in_the_size_of_the_dividends(kink, power):
    def exact(spots, size):
        return spots * size**2 / 100 + 0.003 * np.maximum(size - kink, 0) ** power

    def value(own, query, context):
        rows = len(query.spots)
        table = np.zeros((rows, COLUMNS))
        table[:, 0] = exact(query.spots, own.dividends[0][1] / claim.dividends[0][1] * sizes[0])
        return Answer(table, np.zeros(rows), np.zeros((rows, 5)), np.empty((0, 0)))

    sizes, claim = np.linspace(0.8, 1.2, 101), contract_of(strikes()[0]).legs[0][1]
    answer, served = Chain(value, claim, sizes, Query(sizes, np.full(101, 1e-5), 1e9), Context()).solve()
    assert served.mean() > 0.8
    assert np.abs(answer.table[:, 0] - exact(sizes, sizes))[served].max() < 1e-5
