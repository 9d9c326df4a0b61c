"""Strikes from deltas, checked by bumping the price at each."""

import math
import random

import pytest

from tests.app.chains import black, read, refusal

SPOT, RATE, FOREIGN = 150.0, 0.01, 0.04
MARKET = {"spot": SPOT, "rate": str(RATE), "dividend_yield": str(FOREIGN)}
CONVENTIONS = ["spot", "forward", "spot_premium_adjusted", "forward_premium_adjusted"]


def delta(right, quote, convention):
    def price(spot):
        forward = spot * math.exp((RATE - FOREIGN) * quote.expiry)
        return math.exp(-RATE * quote.expiry) * black(right, quote.strike, quote.expiry, forward, quote.implied_vol)

    hedge = (price(SPOT + 1e-3) - price(SPOT - 1e-3)) / 2e-3 - ("adjusted" in convention) * price(SPOT) / SPOT
    return hedge * (math.exp(FOREIGN * quote.expiry) if "forward" in convention else 1)


def smile(request):
    return [
        value for q in sorted(request.quotes, key=lambda q: q.strike) for value in (q.expiry, q.strike, q.implied_vol)
    ]


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_each_strike_has_its_delta(convention):
    chance = random.Random(0)
    for _ in range(10):
        years, size, vols = chance.uniform(0.02, 3), chance.choice([5, 10, 25, 35]), chance.sample(range(5, 30), 3)
        data = f"years,{size}D Put,ATM,{size}D Call\n{years}," + ",".join(map(str, vols))
        request = read(data, delta_convention=convention, **MARKET)
        put, atm, call = request.quotes
        deltas = [-delta("put", put, convention), delta("call", call, convention)]
        assert deltas == pytest.approx([size / 100] * 2, abs=1e-7) and put.strike < call.strike
        assert delta("call", atm, convention) == pytest.approx(-delta("put", atm, convention), abs=1e-7)
        assert request.source.conventions == {"delta": convention, "atm": "delta_neutral"}


@pytest.mark.parametrize(
    "data",
    [
        "Tenor,ATM,25D RR,25D BF\n6M,10,-2,0.5",
        "tenor,atm,rr25,bf25\n6M,0.1,-0.02,0.005",
        "Exp,ATM,,25D RR,,25D Fly,\n,Bid,Ask,Bid,Ask,Bid,Ask\n6M,9.9,10.1,-2.1,-1.9,0.4,0.6",
        "Delta,6M\n25P,11.5\nATM,10\n25C,9.5",
        "expiry,strike,iv\n6M,25D Put,0.115\n6M,ATM,0.1\n6M,25D Call,0.095",
        ",25D Call JPY,ATM,25D Put JPY\n6M,11.5,10,9.5",
    ],
)
def test_every_layout_gives_the_same_smile(data):
    plain = read("Tenor,25D Put,ATM,25D Call\n6M,11.5,10,9.5", underlying="USDJPY", **MARKET)
    assert smile(read(data, underlying="USD/JPY", **MARKET)) == pytest.approx(smile(plain))


def test_the_pair_and_the_expiry_choose_the_default_convention():
    def used(pair):
        return read(f"{pair}\nTenor,ATM,25D RR,25D BF\n1Y,10,0,0\n2Y,10,0,0", **MARKET).source.conventions["delta"]

    assert used("EURUSD") == "spot to one year, then forward"
    assert used("USDJPY") == "spot_premium_adjusted to one year, then forward_premium_adjusted"


def test_a_spread_becomes_a_bid_and_an_ask():
    (quote,) = read(",ATM,\n,Mid,Spread\n1Y,10,1", atm_convention="forward", **MARKET).quotes
    forward = SPOT * math.exp(RATE - FOREIGN)
    prices = [math.exp(-RATE) * black("call", forward, 1, forward, vol) for vol in (0.095, 0.105)]
    assert [quote.strike, quote.bid, quote.ask] == pytest.approx([forward, *prices])


def test_bare_deltas_are_never_strikes():
    data = ",10,25,50,75,90\n1M,0.09,0.095,0.1,0.11,0.12"
    assert refusal(data, **MARKET).field == "delta_of"
    calls, puts = (read(data, delta_of=right, **MARKET).quotes for right in ("call", "put"))
    assert puts[0].strike < SPOT < calls[0].strike
    rows = "expiry,strike,iv\n" + "\n".join(f"1M,{size},0.1" for size in (10, 25, 50, 75, 90))
    assert "'delta=strike'" in refusal(rows, **MARKET | {"spot": 80}).message
    assert len(read(rows, columns="delta=strike", delta_of="call", **MARKET).quotes) == 5


def test_a_smile_asks_for_both_rates():
    data = "EURUSD\nTenor,ATM,25D RR,25D BF\n1Y,10,0,0"
    assert refusal(data, spot=1.1, dividend_yield="0").field == "rate"
    assert refusal(data, spot=1.1, rate="0").field == "dividend_yield"


@pytest.mark.parametrize("between", ["Closing levels\n", "Mid-market close\n\n", "Details,Values\n"])
def test_a_line_between_the_two_rows_of_headings_does_not_turn_bids_into_mids(between):
    data = f"Exp,ATM,,25D Put,,25D Call,\n{between},Bid,Ask,Bid,Ask,Bid,Ask\n6M,9,11,11,12,9,10"
    assert [quote.implied_vol for quote in read(data, **MARKET).quotes] == pytest.approx([0.1, 0.115, 0.095])
