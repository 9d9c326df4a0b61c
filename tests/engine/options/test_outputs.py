"""Ladders, surfaces and books: many prices from one solve."""

import numpy as np
import pytest

import engine
from tests.engine.bodies import assert_agree, body, price, request

KNOCK_OUT = {"type": "barrier", "knock": "out", "lower": 85, "rebate": 1}
CONTRACTS = [{}, {"method": "pde"}, {"exercise": "american"}, KNOCK_OUT, KNOCK_OUT | {"knock": "in"}]


@pytest.mark.parametrize("terms", CONTRACTS, ids=str)
def test_a_ladder_agrees_with_single_prices(terms):
    spots = [130, 60, 100, 90, 90]
    ladder = price(ladder=spots, **terms).ladder
    assert [point.spot for point in ladder] == spots
    for point in ladder:
        single = price(spot=point.spot, **terms)
        assert point.converged
        assert_agree((1, point), (-1, single))
        assert point.greeks.model_dump() == pytest.approx(single.greeks.model_dump(), rel=0.01, abs=1e-3)


@pytest.mark.parametrize("terms", CONTRACTS, ids=str)
def test_a_surface_agrees_with_single_prices(terms):
    surface = price(surface={"spots": [120, 80, 100], "variances": [0.02, 0.5]}, **terms).surface
    assert surface.error_estimate < 0.05
    for variance, row in zip(surface.variances, surface.prices, strict=True):
        for spot, value in zip(surface.spots, row, strict=True):
            single = price(spot=spot, v0=variance, **terms)
            assert abs(value - single.price) <= surface.error_estimate + single.error_estimate


@pytest.mark.parametrize("terms", [{"exercise": "american"}, {"expiry": 0}, KNOCK_OUT | {"lower": 101}], ids=str)
def test_a_surface_picks_its_own_axes(terms):
    surface = price(surface={}, **terms).surface
    assert np.shape(surface.prices) == (len(surface.variances), len(surface.spots)) == (8, 21)
    assert surface.spots[10] == pytest.approx(100)


@pytest.mark.parametrize("terms", [{}, {"exercise": "american"}, {"type": "digital", "method": "pde"}], ids=str)
def test_a_strike_ladder_is_one_solve_and_each_price_meets_its_own_tolerance(terms):
    bodies = [body(strike=strike, spot=spot, **terms) for spot, strike in ((100, 80), (100, 115), (7, 7), (5000, 5200))]
    requests = [request(one) for one in bodies]
    assert engine.shared_solves(requests) == [[0, 1, 2, 3]]
    results = engine.price_many(requests)
    assert len({result.solver.seconds for result in results}) == 1
    for one, result in zip(bodies, results, strict=True):
        assert result.converged
        assert_agree((1, result), (-1, price(one)))


def test_barriers_and_dividends_share_only_in_proportion_to_the_strike():
    doubled = KNOCK_OUT | {"spot": 190, "strike": 200, "lower": 170, "rebate": 2}
    dividends = [{"time": 0.5, "amount": 2}]
    bodies = [
        KNOCK_OUT,
        KNOCK_OUT | {"strike": 110},
        doubled,
        {"dividends": dividends},
        {"dividends": dividends, "strike": 9},
    ]
    assert engine.shared_solves([request(**one) for one in bodies]) == [[0, 2], [1], [3], [4]]


def test_one_hopeless_tolerance_does_not_spoil_the_solve_that_it_shares():
    easy, hopeless = (request(exercise="american", tolerance=tolerance, work_budget=5) for tolerance in (1e-3, 1e-15))
    assert [result.converged for result in engine.price_many([easy, hopeless])] == [True, False]


class Watcher(engine.Context):
    def __init__(self, stop_at=2.0):
        self.heard, self.stop_at = [], stop_at

    def checkpoint(self, progress):
        self.heard.append(progress)
        if progress > self.stop_at:
            raise engine.Cancelled


def test_progress_rises_to_one_and_a_checkpoint_can_cancel():
    book, watcher = [request(exercise="american"), request(**KNOCK_OUT | {"knock": "in"})], Watcher()
    engine.price_many(book, watcher)
    assert np.diff(watcher.heard).min() > -1e-12
    assert (watcher.heard[0], watcher.heard[-1]) == (0, 1)
    with pytest.raises(engine.Cancelled):
        engine.price_many(book, Watcher(stop_at=0.1))


@pytest.mark.parametrize("terms", CONTRACTS[:3], ids=str)
@pytest.mark.parametrize("worthless", [{"expiry": 0}, {"expiry": 0, "spot": 120}, {"expiry": 1e-4, "spot": 1000}])
def test_a_worthless_put_has_no_minus_zero(terms, worthless):
    result = price(sensitivities=True, **terms, **worthless)
    numbers = [result.price, *result.greeks.model_dump().values(), *result.sensitivities.values()]
    assert result.price == pytest.approx(0, abs=1e-9)
    assert "-0.0" not in map(str, numbers)
