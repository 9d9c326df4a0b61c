"""Gas curves in quarters, seasons, years and days."""

import calendar
import random

import pytest

from app.files.forward_curve import read_forward_curve
from app.files.options import ReadingOptions
from workers.problems import ProblemError


def read(text, **options):
    curve, reading = read_forward_curve(text.encode(), ReadingOptions(**options))
    return {month["delivery"]: month["price"] for month in curve}, reading.notes


@pytest.mark.parametrize(
    ("names", "first", "months"),
    [
        ("Q4 26|Q4-2026|4Q26|2026Q4|Oct26-Dec26|Dutch TTF Q4 26", "2026-10", 3),
        ("Summer26|Sum-26|Apr 2026 to Sep 2026", "2026-04", 6),
        ("Winter26|Win 26/27", "2026-10", 6),
        ("Cal 27|CAL-2027|2027", "2027-01", 12),
        ("Gas Year 26|GY26", "2026-10", 12),
        ("Q26|NGQ26|NGQ26 (Aug '26)", "2026-08", 1),
    ],
)
def test_periods(names, first, months):
    for name in names.split("|"):
        prices, _ = read(f"Contract;Last\nDay Ahead;9\n{name};30")
        assert (min(prices), list(prices.values())) == (first, [30] * months)


def test_months_that_are_filled_in_average_to_their_strip():
    strips = {
        "Jan27": (1, 1),
        "Q1 27": (1, 3),
        "Q2 27": (4, 3),
        "Summer27": (4, 6),
        "Nov27": (11, 1),
        "Cal 27": (1, 12),
    }
    chance = random.Random(0)
    for _ in range(20):
        quoted = {name: round(chance.uniform(28, 32), 3) for name in chance.sample(list(strips), 5)}
        prices, _ = read("Strip,Price\n" + "\n".join(f"{name},{price}" for name, price in quoted.items()))
        for name, price in quoted.items():
            first, count = strips[name]
            days = {month: calendar.monthrange(2027, month)[1] for month in range(first, first + count)}
            total = sum(prices[f"2027-{month:02d}"] * length for month, length in days.items())
            assert total / sum(days.values()) == pytest.approx(price)


def test_the_finer_price_wins_with_a_note():
    prices, notes = read("Name,Last\nQ2 26,31\nApr26,30\nMay26,30\nJun26,30")
    assert set(prices.values()) == {30} and "Q2 26 (31 against 30)" in notes[0]
    with pytest.raises(ProblemError, match="less than its parts"):
        read("Name,Last\nQ2 26,10\nApr26,40")


def test_days_are_averaged_and_a_weekend_has_fridays_price():
    weekdays = [day for day in range(1, 31) if calendar.weekday(2026, 4, day) < 5]
    lines = (f"{day:02d}/04/2026,{36 if day == 10 else 30}" for day in weekdays)
    assert read("\n".join(["Date,Price", *lines]))[0] == {"2026-04": pytest.approx(30 + 3 * 6 / 30)}


def test_starts_and_ends_and_a_choice_of_hubs():
    data = "Trade Date,Start Date,End Date,TTF,NBP\n2026-03-16,2026-04-01,2026-05-31,30,80"
    with pytest.raises(ProblemError, match=r"'delivery=Start Date, price=\?'"):
        read(data)
    assert read(data, columns="price=NBP")[0] == {"2026-04": 80, "2026-05": 80}


@pytest.mark.parametrize("units", [",$,-", ",EUR,(lots)", ",[EUR/MWh],[MWh]"])
def test_a_row_of_units_is_not_a_second_header(units):
    prices, _ = read(f"Contract,Price,Volume\n{units}\nApr26,30,1200\nMay26,28.5,900")
    assert prices == {"2026-04": 30, "2026-05": 28.5}
