import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import norm

import engine
from benchmarks.draws import with_vol_shift
from tests.engine.bodies import assert_agree
from tests.engine.options.contracts import transform
from tests.engine.options.contracts.sheets import (
    ASIAN,
    BARRIER,
    BLACK_SCHOLES,
    HESTON,
    KOU,
    LOCAL_VOL,
    MARKET,
    MODELS,
    MONTHS,
    NOTE,
    PUT,
    QUARTERS,
    TOUCH,
    by_type,
    price,
    request,
)

PDE = {"method": "pde"}
RATE, YIELD = MARKET["rate"], MARKET["dividend_yield"]
CURVE = {"times": [0.4, 1], "zero_rates": [0.02, RATE]}  # with the flat rate's discount over a year


@pytest.fixture(params=enumerate(MODELS), ids=lambda pair: by_type(pair[1]))
def drawn(request):
    """A model, a seeded source of terms, and a market with a curve and a dividend."""
    seed, model = request.param
    random = np.random.default_rng(seed)
    dividends = [{"time": random.uniform(0.1, 0.9), "amount": random.uniform(0.5, 3)}]
    return model, random, {"rate": CURVE, "dividends": dividends}


def dates(random, count=5):
    return np.sort(random.uniform(0.05, 1, count)).tolist()


@pytest.mark.parametrize("is_dated", [False, True])
def test_a_touch_and_a_no_touch_make_a_bond(drawn, is_dated):
    """At a rate of zero it does not matter when the touch is paid, and the two are then solved apart."""
    model, random, market = drawn
    terms = TOUCH | {"lower": random.uniform(70, 90), "monitoring_times": dates(random) if is_dated else None}
    for rate, paid, bond in ((0, "at_touch", 1), (CURVE, "at_expiry", math.exp(-RATE))):
        touch = price(terms | {"paid": paid}, model, **market | {"rate": rate})
        no_touch = price(terms | {"pays_on": "no_touch"}, model, **market | {"rate": rate})
        assert_agree((1, touch), (1, no_touch), total=bond)


def test_dated_in_and_out_make_the_vanilla_and_a_rebate_is_a_touch(drawn):
    model, random, market = drawn
    watched = {"lower": random.uniform(75, 95), "upper": random.uniform(110, 130), "monitoring_times": dates(random)}
    plain = PUT | {"right": str(random.choice(["call", "put"])), "strike": random.uniform(95, 105)}
    terms = plain | watched | {"type": "barrier", "rebate": 2}
    out, born = (price(terms | {"knock": knock}, model, **market) for knock in ("out", "in"))
    rebates = (price(TOUCH | watched | {"pays_on": side}, model, **market) for side in ("touch", "no_touch"))
    assert_agree((1, out), (1, born), (-1, price(plain, model, **market)), *((-2, rebate) for rebate in rebates))


def test_one_fixing_is_a_vanilla(drawn):
    model, random, market = drawn
    plain = PUT | {"right": str(random.choice(["call", "put"])), "strike": random.uniform(90, 110)}
    asian, vanilla = (
        price(plain | {"type": "asian", "fixing_times": [1]}, model, **market),
        price(plain, model, **market),
    )
    assert_agree((1, asian), (-1, vanilla))
    assert asian.greeks.model_dump() == pytest.approx(vanilla.greeks.model_dump(), rel=5e-3)
    seasoned = plain | {
        "type": "asian",
        "fixing_times": [1],
        "past_fixings": [plain["strike"] - 5, plain["strike"] + 5],
    }
    assert_agree((3, price(seasoned, model, **market)), (-1, vanilla))


def test_a_note_that_cannot_be_called_is_its_bond_digitals_and_put(drawn):
    model, random, market = drawn
    coupon_level, knock_in = random.uniform(0.8, 1), random.uniform(0.6, 0.8)
    terms = NOTE | {"autocall_level": 1000, "coupon_level": coupon_level, "knock_in_level": knock_in}
    digital = PUT | {"type": "digital", "right": "call", "strike": 100 * coupon_level}
    coupons = [(-2, price(digital | {"expiry": time}, model, **market)) for time in QUARTERS]
    loss = price(PUT | {"type": "digital", "strike": 100 * knock_in}, model, **market)
    put = price(PUT | {"strike": 100 * knock_in}, model, **market)
    bond = 100 * math.exp(-RATE)
    assert_agree((1, price(terms, model, **market)), *coupons, (1, put), (100 * (1 - knock_in), loss), total=bond)
    born = price(BARRIER | {"knock": "in", "lower": 100 * knock_in}, model, **market)
    assert_agree((1, price(terms | {"knock_in_times": "continuous"}, model, **market)), *coupons, (1, born), total=bond)


@pytest.mark.parametrize("model", [BLACK_SCHOLES, LOCAL_VOL, HESTON], ids=by_type)
def test_dated_barriers_tend_to_the_continuous_one_as_the_root_of_the_gap(model):
    continuous = price(BARRIER, model).price
    schedules = (np.linspace(0, 1, count + 1)[1:].tolist() for count in (25, 100, 400))
    gaps = np.array([price(BARRIER | {"monitoring_times": times}, model).price - continuous for times in schedules])
    assert gaps.min() > 0
    assert gaps[:-1] / gaps[1:] == pytest.approx([2, 2], abs=0.1)


def test_a_daily_barrier_over_years_is_a_continuous_one_set_back():
    """By Broadie, Glasserman and Kou's correction, whose error is of higher order."""
    terms, setback = BARRIER | {"expiry": 5, "lower": 60}, math.exp(-0.5826 * BLACK_SCHOLES["sigma"] / math.sqrt(252))
    daily = price(terms | {"monitoring_times": "daily"})
    assert daily.price == pytest.approx(price(terms | {"lower": 60 * setback}).price, abs=2e-3)


def test_a_daily_barrier_under_heston_agrees_with_the_transform_where_fellers_condition_fails():
    model = {"type": "heston", "v0": 0.0344, "kappa": 1.77, "theta": 0.0533, "sigma": 0.627, "rho": -0.741}
    terms = PUT | {"type": "barrier", "knock": "out", "right": "call", "strike": 95.8, "upper": 110, "expiry": 0.25}
    found = price(terms | {"monitoring_times": "daily"}, model, rate=0.0553, dividend_yield=0.0201)
    exact = transform.up_and_out_call(100, 95.8, 110, 0.25, 63, 0.0553, 0.0201, model, modes=512, nodes=110, top=0.75)
    assert exact == pytest.approx(4.26913, abs=5e-5)
    assert abs(found.price - exact) <= found.error_estimate


def test_a_one_touch_is_the_reflection_formula():
    sigma, distance = BLACK_SCHOLES["sigma"], math.log(1.15)
    drift = RATE - YIELD - sigma**2 / 2
    for paid, speed, discount in (
        ("at_expiry", drift, math.exp(-RATE)),
        ("at_touch", math.hypot(drift, sigma * math.sqrt(2 * RATE)), 1),
    ):
        exact = discount * sum(
            math.exp((drift - sign * speed) * distance / sigma**2) * norm.cdf((sign * speed - distance) / sigma)
            for sign in (1, -1)
        )
        closed, solved = price(TOUCH | {"paid": paid}), price(TOUCH | {"paid": paid}, solver=PDE)
        assert (closed.solver.method, closed.price) == ("closed_form", pytest.approx(exact, abs=1e-12))
        assert abs(solved.price - exact) <= solved.error_estimate
        assert solved.greeks.model_dump() == pytest.approx(closed.greeks.model_dump(), rel=5e-3)


@pytest.mark.parametrize("model", MODELS, ids=by_type)
def test_the_two_asset_digitals_make_the_asset(model):
    call, put = (
        price(PUT | {"type": "digital", "pays": "asset", "right": side, "payout": 3}, model) for side in ("call", "put")
    )
    assert_agree((1, call), (1, put), total=300 * math.exp(-YIELD))
    if model is BLACK_SCHOLES:
        assert call.price == pytest.approx(300 * math.exp(-YIELD) * norm.cdf((RATE - YIELD) / 0.25 + 0.125))


def test_the_layers_of_an_asian_give_what_scaling_does():
    """A surface that bends only where no path goes needs layers, and is still Black and Scholes's."""
    flat = {"type": "local_vol", "times": [0], "spots": [1, 2], "vols": [[0.26, 0.25]]}
    assert_agree((1, price(ASIAN, flat)), (-1, price(ASIAN)))


def test_two_fixings_with_a_dividend_between_them_by_quadrature():
    """Given the first, it is half a put on the second."""
    points, weights = np.polynomial.hermite_e.hermegauss(200)
    first = 100 * np.exp((RATE - YIELD - 0.25**2 / 2) / 2 + 0.25 * math.sqrt(0.5) * points)
    forward = np.maximum(first - 8, 1e-9) * math.exp((RATE - YIELD) / 2)
    strike, deviation = np.maximum(200 - first, 1e-9), 0.25 * math.sqrt(0.5)
    reach = np.log(strike / forward) / deviation + deviation / 2
    puts = strike * norm.cdf(reach) - forward * norm.cdf(reach - deviation)
    found = price(ASIAN | {"fixing_times": [0.5, 1]}, dividends=[{"time": 0.5 + 1e-9, "amount": 8}])
    assert abs(found.price - math.exp(-RATE) * weights @ puts / weights.sum() / 2) <= found.error_estimate


def test_early_exercise_with_a_dated_barrier_lies_between_its_neighbours():
    terms = BARRIER | {"monitoring_times": QUARTERS, "lower": 90}
    bermudan = terms | {"exercise": "bermudan", "exercise_times": "monthly"}
    for model in (BLACK_SCHOLES, HESTON, KOU):
        ladder = terms, bermudan, terms | {"exercise": "american"}, PUT | {"exercise": "american"}
        results = [price(own, model, solver={"tolerance": 0.02}) for own in ladder]
        for less, more in pairwise(results):
            assert less.price + less.error_estimate < more.price - more.error_estimate


def test_the_par_coupon_makes_a_note_worth_its_notional():
    terms = NOTE | {"memory": True, "missed_coupons": 1, "knock_in_times": MONTHS}
    report = price(terms, HESTON, {"note": True}).note
    assert report.par_coupon_error < 1e-4
    assert price(terms | {"coupon": report.par_coupon}, HESTON).price == pytest.approx(100, abs=0.02)
    assert price(NOTE | {"coupon_level": 1000}, outputs={"note": True}).note.par_coupon is None


@pytest.mark.parametrize("model", [HESTON, LOCAL_VOL, KOU], ids=by_type)
@pytest.mark.parametrize(
    "terms",
    [
        TOUCH | {"monitoring_times": "weekly", "paid": "at_expiry"},
        ASIAN | {"right": "call", "fixing_times": QUARTERS[:3], "past_fixings": [90]},
        NOTE | {"memory": True, "knock_in_times": "continuous"},
    ],
    ids=by_type,
)
def test_greeks_and_ladders_agree_with_bumps(terms, model):
    market = {"dividends": [{"time": 0.4, "amount": 2}]}
    found = price(terms, model, {"ladder": [99, 101]}, **market)
    down, up = (price(terms, model, spot=spot, **market) for spot in (99, 101))
    for point, alone in zip(found.ladder, (down, up), strict=True):
        assert_agree((1, point), (-1, alone))
    assert found.greeks.delta == pytest.approx((up.price - down.price) / 2, rel=0.01)
    assert found.greeks.gamma == pytest.approx((up.greeks.delta - down.greeks.delta) / 2, rel=0.03, abs=1e-5)
    low, high = (price(terms, model, rate=RATE + bump, **market).price for bump in (-0.005, 0.005))
    assert found.greeks.rho == pytest.approx((high - low) / 0.01, rel=0.01)
    calmer, wilder = (price(terms, with_vol_shift(model, bump), **market).price for bump in (-0.005, 0.005))
    assert found.greeks.vega == pytest.approx((wilder - calmer) / 0.01, rel=0.02)


@pytest.mark.parametrize("terms", [ASIAN | {"right": "call"}, NOTE, TOUCH | {"monitoring_times": MONTHS}], ids=by_type)
def test_theta_agrees_with_moving_every_date(terms):
    def moved(days):
        times = {
            name: (np.array(value) - days / 365).tolist()
            for name, value in terms.items()
            if name.endswith(("times", "expiry"))
        }
        return price(terms | times, HESTON).price

    assert price(terms, HESTON).greeks.theta == pytest.approx((moved(2) - moved(-2)) * 365 / 4, rel=0.02)


@pytest.mark.parametrize(
    ("terms", "changes"),
    [
        (ASIAN | {"past_fixings": [90]}, [{}, {"strike": 110}, {"past_fixings": [120]}, {"right": "call"}]),
        (NOTE, [{}, {"reference": 90}, {"notional": 1e6}, {"coupon": 0.03}]),
        (TOUCH, [{}, {"upper": 130}, {"payout": 50}, {"paid": "at_expiry"}]),
        (
            BARRIER | {"monitoring_times": MONTHS},
            [{}, {"strike": 110, "lower": 88}, {"strike": 100}, {"monitoring_times": QUARTERS}],
        ),
    ],
    ids=["asian", "autocallable", "touch", "barrier"],
)
def test_a_batch_shares_a_solve_where_only_the_scale_differs(terms, changes):
    requests = [request(terms | change, HESTON) for change in changes]
    results = engine.price_many(requests)
    assert [result.solver is results[0].solver for result in results] == [True, True, True, False]
    for asked, result in zip(requests, results, strict=True):
        assert_agree((1, result), (-1, engine.price(asked)))


@pytest.mark.parametrize("model", MODELS, ids=by_type)
@pytest.mark.parametrize("gap", [1e-9, 2e-5])
def test_dates_that_all_but_coincide(model, gap):
    """A dividend just before a date is one on it, and a date just after today sees today's spot."""
    terms = BARRIER | {"monitoring_times": [0.5, 1]}
    same = price(terms, model, dividends=[{"time": 0.5, "amount": 2}])
    near = price(terms | {"monitoring_times": [gap, 0.5, 1]}, model, dividends=[{"time": 0.5 - gap, "amount": 2}])
    assert abs(near.price - same.price) <= near.error_estimate + same.error_estimate + gap
    moved = {"theta"} if "intensity" in model else set()  # a jump may cross the barrier before that date
    assert near.greeks.model_dump(exclude=moved) == pytest.approx(same.greeks.model_dump(exclude=moved), rel=0.02)
