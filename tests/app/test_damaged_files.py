"""Damage to any kind of file gives a reading or a message, never a crash."""

import json
import random
import re

from app.files.book import read_book
from app.files.forward_curve import read_forward_curve
from app.files.options import ReadingOptions
from tests.app.chains import read
from tests.app.test_brokers_books import EXPORTS, USING
from tests.app.test_vendors_chains import GIVEN, LAYOUTS
from workers.problems import ProblemError

SCRAPS = ["", "", "0", "-1", "1e300", "9" * 20, "ATM", "25D RR", "Q1 99", "1M", "0D", "Apr-26", "2026-04-17 10:00"]
SCRAPS += ["\n", ",", "%", "call", "n/a", "days", "spot", "barrier", "{}", "XYZ260417C00000000", "2199-12-31", "down"]
SMILES = [
    "USDJPY\nExp,ATM,,25D RR,,25D BF,\n,Bid,Ask,Bid,Ask,Bid,Ask\n6M,9.9,10.1,-2.1,-1.9,0.4,0.6\n1Y,9,10,1,2,0,1",
    "Delta,6M,1Y\n25P,11.5,12\nATM,10,10\n25C,9.5,9",
    "days,delta,iv,forward\n30,-25,0.2,100\n30,25,0.2,100",
]
TIMED = ["timestamp,symbol,index_price,underlying_price,days,mark\n1773691200000,BTC-18MAR26-100-C,100,101,2,0.02"]
BOOKS = [
    "type,right,strike,expiry,barrier,direction,years,exercise_times,vol,model\n,call,100,2026-04-17,90,DO,0.09,1M,20,"
]
CURVES = [
    "Strip,Last\nApr26,30\nQ2 26,29\nWinter26,31\nCal 27,28",
    "Date,End,Price\n2026-04-01,,30\n2026-04-02,2026-04-09,31",
]


def outcomes(count, seed=0):
    chains = [
        text if isinstance(text, str) else json.dumps(text) for text in LAYOUTS.values() if not isinstance(text, bytes)
    ]
    kinds = [
        (chains + SMILES + TIMED, lambda data: read(data, **GIVEN, dividend_yield="0")),
        (chains + TIMED, lambda data: read(data, rate="0")),
        ([*EXPORTS.values(), *BOOKS], lambda data: read_book(data, ReadingOptions(), USING)),
        (CURVES, lambda data: read_forward_curve(data, ReadingOptions())),
    ]
    chance = random.Random(seed)
    for _ in range(count):
        samples, reader = chance.choice(kinds)
        cells = re.split("([,\n])", chance.choice(samples))
        for _ in range(chance.randint(1, 3)):
            cells[chance.randrange(len(cells))] = chance.choice(SCRAPS)
        try:
            reader("".join(cells).encode())
            yield "read"
        except ProblemError as refusal:
            yield refusal.problem.status


def test_damage_never_crashes_a_reader():
    assert set(outcomes(600)) == {"read", 422}
