"""Reads chains for the tests, and gives Black-Scholes prices to write into them."""

import json
import math
from datetime import date
from statistics import NormalDist

import pytest

from app.files.chain import read_chain
from app.files.options import ChainOptions
from workers.problems import ProblemError

TODAY, APRIL, JUNE = date(2026, 3, 16), date(2026, 4, 17), date(2026, 6, 5)
N = NormalDist().cdf


def read(data, **options):
    data = json.dumps(data) if isinstance(data, dict) else data
    return read_chain(data.encode() if isinstance(data, str) else data, ChainOptions(model="black_scholes", **options))


def refusal(data, **options):
    with pytest.raises(ProblemError) as raised:
        read(data, **options)
    return raised.value.problem.errors[0]


def black(right, strike, years, forward=100.0, vol=0.25):
    """Undiscounted."""
    sign, deviation = 1 if right == "call" else -1, vol * math.sqrt(years)
    d1 = math.log(forward / strike) / deviation + deviation / 2
    return sign * (forward * N(sign * d1) - strike * N(sign * (d1 - deviation)))
