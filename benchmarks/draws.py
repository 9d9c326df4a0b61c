"""Bodies for /price: seeded random ones, and one that is typical."""

import math
from collections.abc import Callable
from typing import Any

from numpy.random import Generator

Body = dict[str, Any]
Family = Callable[[Generator], Body]

SPOT = 100.0
DAYS_PER_YEAR = 360  # so that QuantLib's dates give the same times, exactly
EUROPEAN_PUT = {
    "market": {"spot": SPOT, "rate": 0.04, "dividend_yield": 0.01},
    "model": {"type": "heston", "v0": 0.05, "kappa": 2, "theta": 0.06, "sigma": 0.6, "rho": -0.6},
    "instrument": {"type": "vanilla", "right": "put", "strike": 100, "expiry": 1},
}


def log_uniform(random: Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def wide_european(random: Generator) -> Body:
    """From the whole stated range. Half the draws are uniform and half log-uniform, which favours opposite corners."""
    logarithmic = random.random() < 0.5

    def between(low: float, high: float) -> float:
        return log_uniform(random, low, high) if logarithmic else random.uniform(low, high)

    model = {
        "v0": between(0.005, 0.5),
        "kappa": between(0.1, 15),
        "theta": between(0.005, 0.5),
        "sigma": between(0.05, 3),
        "rho": random.uniform(-0.95, 0.5),
    }
    market = {"rate": random.uniform(-0.01, 0.08), "dividend_yield": random.uniform(0, 0.04)}
    return _vanilla(market, model, str(random.choice(["call", "put"])), between(1 / 365, 10), random.uniform(-1.5, 1.5))


def wide_digital(random: Generator) -> Body:
    return with_terms(wide_european(random), type="digital", payout=SPOT / 10)


def european(random: Generator, days: tuple[int, ...] = (7, 30, 90, 180, 360, 720, 1080)) -> Body:
    """Parameters such as equity calibrations give, and a strike within a deviation of the spot."""
    model = {
        "v0": random.uniform(0.01, 0.15),
        "kappa": random.uniform(0.5, 5),
        "theta": random.uniform(0.02, 0.12),
        "sigma": random.uniform(0.2, 1.1),
        "rho": random.uniform(-0.9, 0.2),
    }
    market = {"rate": random.uniform(0.01, 0.06), "dividend_yield": random.uniform(0, 0.02)}
    expiry = int(random.choice(days)) / DAYS_PER_YEAR
    return _vanilla(market, model, str(random.choice(["call", "put"])), expiry, random.uniform(-1, 1))


def american(random: Generator) -> Body:
    return with_terms(european(random), right="put", exercise="american")


def bermudan(random: Generator) -> Body:
    return as_bermudan_put(european(random, (180, 360, 720)), int(random.choice([2, 4, 6, 12])))


def dividend_american(random: Generator) -> Body:
    return with_terms(dividend_european(random), exercise="american")


def dividend_european(random: Generator) -> Body:
    return with_dividends(european(random, (180, 360, 720)), random)


def barrier(random: Generator, days: tuple[int, ...] = (90, 180, 360, 720)) -> Body:
    body = european(random, days)
    return as_knock_out(body, random, deviation(body["model"], body["instrument"]["expiry"]), nearest=0.3)


def chain(body: Body, expiry: float, strikes: int) -> list[Body]:
    """Strikes up to 1.5 deviations either side of the spot."""
    spread = 1.5 * deviation(body["model"], expiry)
    shares = (2 * index / (strikes - 1) - 1 for index in range(strikes))
    return [with_terms(body, expiry=expiry, strike=SPOT * math.exp(share * spread)) for share in shares]


def with_terms(body: Body, **terms: Any) -> Body:
    return body | {"instrument": body["instrument"] | terms}


def with_market(body: Body, **fields: Any) -> Body:
    return body | {"market": body["market"] | fields}


def with_vol_shift(model: Body, shift: float) -> Body:
    """The model with `shift` added to whatever vega moves."""
    if "vols" in model:
        return model | {"vols": [[vol + shift for vol in row] for row in model["vols"]]}
    if "v0" in model:
        return model | {"v0": (model["v0"] ** 0.5 + shift) ** 2}
    return model | {"sigma": model["sigma"] + shift}


def as_knock_out(body: Body, random: Generator, spread: float, nearest: float) -> Body:
    """Up, down and double in equal shares, from `nearest` to 1.2 spreads beyond both the spot and the strike."""
    strike = body["instrument"]["strike"]
    lower = {"lower": min(SPOT, strike) * math.exp(-random.uniform(nearest, 1.2) * spread)}
    upper = {"upper": max(SPOT, strike) * math.exp(random.uniform(nearest, 1.2) * spread)}
    return with_terms(body, type="barrier", knock="out", **(lower, upper, lower | upper)[random.integers(3)])


def as_bermudan_put(body: Body, dates: int) -> Body:
    times = [body["instrument"]["expiry"] * date / dates for date in range(1, dates + 1)]
    return with_terms(body, right="put", exercise="bermudan", exercise_times=times)


def with_dividends(body: Body, random: Generator) -> Body:
    times = [body["instrument"]["expiry"] * share for share in (0.25, 0.75)]
    dividends = [{"time": time, "amount": random.uniform(0.005, 0.03) * SPOT} for time in times]
    return with_market(body, dividends=dividends)


def deviation(model: Body, expiry: float) -> float:
    """The square root of the expected total variance."""
    memory = -math.expm1(-model["kappa"] * expiry) / model["kappa"]
    return math.sqrt(model["theta"] * expiry + (model["v0"] - model["theta"]) * memory)


def _vanilla(market: Body, model: Body, right: str, expiry: float, deviations: float) -> Body:
    strike = SPOT * math.exp(deviations * deviation(model, expiry))
    return {
        "market": {"spot": SPOT} | market,
        "model": {"type": "heston"} | model,
        "instrument": {"type": "vanilla", "right": right, "strike": strike, "expiry": expiry},
    }
