"""Random bodies for /price that seek out the hard places."""

import math

import numpy as np
from numpy.random import Generator

import engine
from benchmarks import draws, levy_draws
from benchmarks.draws import SPOT, Body, log_uniform, with_market, with_terms

HOUR, DAY = 1 / 8760, 1 / 365


def deviation(body: Body) -> float:
    """Of the log of the spot at expiry. Under jumps, that of a usual volatility of 20%."""
    model, expiry = body["model"], body["instrument"]["expiry"]
    if "v0" in model:
        return draws.deviation(model, expiry)
    if "vols" in model:
        return float(np.median(model["vols"])) * math.sqrt(expiry)
    return (model["sigma"] if model["type"] == "black_scholes" else 0.2) * math.sqrt(expiry)


def european(random: Generator, shortest: float = 2 * HOUR, longest: float = 30.0) -> Body:
    """Under Black-Scholes, up to a deviation of 3. One in ten has a rate of up to 45%, and as many a far strike."""
    expiry = (
        log_uniform(random, shortest, longest) if random.random() < 0.6 else random.uniform(shortest, min(longest, 3))
    )
    sigma = min(log_uniform(random, 0.04, 1.2), 3 / math.sqrt(expiry))
    highest = min(0.45, 3 / expiry) if random.random() < 0.1 else 0.1
    market = {"spot": SPOT, "rate": random.uniform(-0.01, highest), "dividend_yield": random.uniform(0, 0.6 * highest)}
    body = {
        "market": market,
        "model": {"type": "black_scholes", "sigma": sigma},
        "instrument": {"type": "vanilla", "right": str(random.choice(["call", "put"])), "expiry": expiry},
    }
    return struck(body, random, 8.0 if random.random() < 0.1 else 1.5)


def struck(body: Body, random: Generator, deviations: float = 1.5) -> Body:
    return with_terms(body, strike=SPOT * math.exp(random.uniform(-1, 1) * min(deviations * deviation(body), 5.0)))


def quiet(body: Body, random: Generator) -> Body:
    """At a volatility of 0.1% to 2%, with the strike near the spot or near the forward."""
    body = struck(body | {"model": body["model"] | {"sigma": log_uniform(random, 1e-3, 0.02)}}, random)
    market, terms = body["market"], body["instrument"]
    carry = (market["rate"] - market["dividend_yield"]) * terms["expiry"]
    return with_terms(body, strike=terms["strike"] * math.exp(carry * random.integers(2)))


def maybe_digital(body: Body, random: Generator) -> Body:
    return with_terms(body, type="digital") if random.random() < 0.3 else body


def american(random: Generator, longest: float = 30.0) -> Body:
    """With one exercise boundary. Three in four are puts."""
    body = european(random, longest=longest)
    body = with_market(body, rate=abs(body["market"]["rate"]) + 1e-3)
    return with_terms(body, right="put" if random.random() < 0.75 else "call", exercise="american")


def beside_the_boundary(body: Body, random: Generator) -> Body:
    """With the strike moved so that the spot is 0.003 to 0.5 deviations from today's boundary, mostly outside it."""
    asked = body | {"solver": {"method": "boundary_integral"}, "outputs": {"exercise_boundary": True}}
    edges = engine.price(engine.PriceRequest.model_validate(asked)).exercise_boundary
    is_put = body["instrument"]["right"] == "put"
    ratio = (edges.upper if is_put else edges.lower)[0] / body["instrument"]["strike"]
    gap = log_uniform(random, 0.003, 0.5) * min(deviation(body), 0.5) * (1 if random.random() < 0.85 else -1)
    return with_terms(body, strike=SPOT / ratio * math.exp(-gap if is_put else gap)) if 0.02 < ratio < 50 else body


def with_a_dividend(random: Generator) -> Body:
    """A European, or an American call. Most dividends fall within three days of today or of expiry."""
    body = european(random, 0.05, 5.0)
    expiry, near = body["instrument"]["expiry"], random.uniform(0.5, 3) * DAY
    time = (near, expiry - near, random.uniform(0.05, 0.95) * expiry)[random.integers(3)]
    body = with_market(body, dividends=[{"time": time, "amount": log_uniform(random, 0.2, 5)}])
    if random.random() < 0.4:
        return body
    body = with_market(body, rate=abs(body["market"]["rate"]), dividend_yield=0.0)
    return with_terms(body, right="call", exercise="american")


def put_before_a_dividend(random: Generator) -> Body:
    """The dividend outweighs the interest until then, so nobody exercises before it."""
    body = with_terms(struck(european(random, 0.05, 5.0), random, 1.0), right="put", exercise="american")
    rate, time = random.uniform(0.005, 0.1), random.uniform(0.5, 5) * DAY
    amount = max(log_uniform(random, 0.3, 3), 3 * rate * time * body["instrument"]["strike"])
    return with_market(body, rate=rate, dividend_yield=0.0, dividends=[{"time": time, "amount": amount}])


def levels(body: Body, random: Generator, nearest: float = 0.01) -> Body:
    """One barrier or two, from `nearest` to 2 deviations away."""
    below, above = (log_uniform(random, nearest, 2) * min(deviation(body), 1.0) for _ in range(2))
    lower, upper = {"lower": SPOT * math.exp(-below)}, {"upper": SPOT * math.exp(above)}
    return (lower, upper, lower | upper)[random.integers(3)]


def barrier(random: Generator, longest: float = 10.0) -> Body:
    body = european(random, longest=longest)
    body = with_market(body, rate=abs(body["market"]["rate"]) + 1e-3)
    terms = {"knock": str(random.choice(["out", "out", "in"])), "rebate": float(random.choice([0, 0, 2]))}
    return with_terms(body, type="barrier", **terms, **levels(body, random))


def touch(random: Generator) -> Body:
    body = barrier(random)
    kinds = {"pays_on": "no_touch"}, {"pays_on": "touch"}, {"pays_on": "touch", "paid": "at_expiry"}
    kept = {name: value for name, value in body["instrument"].items() if name in ("expiry", "lower", "upper")}
    return body | {"instrument": {"type": "touch"} | kept | kinds[random.integers(3)]}


def dated(kind: str, random: Generator) -> Body:
    """A contract with two to six even dates."""
    body, count = struck(european(random, 0.05, 5.0), random), random.integers(2, 5 if kind == "asian" else 7)
    expiry, spread = body["instrument"]["expiry"], min(deviation(body), 0.5)
    times = np.linspace(0, expiry, count + 1)[1:].tolist()
    match kind:
        case "bermudan":
            return with_terms(body, exercise="bermudan", exercise_times=times)
        case "asian":
            return with_terms(body, type="asian", fixing_times=times)
        case "barrier":
            return with_terms(body, type="barrier", knock="out", monitoring_times=times, **levels(body, random))
        case "touch":
            terms = {"pays_on": "no_touch", "monitoring_times": times} | levels(body, random)
        case _:
            terms = {"notional": 100, "reference": SPOT, "observation_times": times, "coupon": random.uniform(0, 0.04)}
            for name, low, high in (("autocall", -0.2, 0.5), ("coupon", -1.0, -0.2), ("knock_in", -2.0, -1.0)):
                terms[f"{name}_level"] = math.exp(random.uniform(low, high) * spread)
    return body | {"instrument": {"type": kind, "expiry": expiry} | terms}


def heston(random: Generator, shortest: float = 6 * HOUR, longest: float = 10.0) -> Body:
    """A European, with parameters as fitted to equities (where Feller's condition fails), to FX or to coins."""
    level, noise, leverage = (
        (random.uniform(0.12, 0.4), random.uniform(0.3, 1.5), random.uniform(-0.92, -0.4)),
        (random.uniform(0.05, 0.12), random.uniform(0.1, 0.4), random.uniform(-0.5, 0.4)),
        (random.uniform(0.5, 0.9), random.uniform(1.0, 2.5), random.uniform(-0.4, 0.3)),
    )[random.choice(3, p=[0.6, 0.25, 0.15])]
    model = {"type": "heston", "v0": level**2, "theta": level**2 * log_uniform(random, 0.6, 2.5)}
    model |= {"kappa": log_uniform(random, 0.5, 6), "sigma": noise, "rho": leverage}
    body = with_market(european(random, shortest, longest), rate=random.uniform(0, 0.08), dividend_yield=0.02)
    return struck(body | {"model": model}, random)


def with_jumps(random: Generator, kinds: tuple[str, ...] = levy_draws.LEVY_MODELS) -> Body:
    return levy_draws.european(str(random.choice(kinds)), random, (7, 30, 90, 180, 360, 720, 1800))


def uncorrelated_double_knock_out(random: Generator) -> Body:
    body = heston(random, 0.05, 2.0)
    spread = min(deviation(body), 0.7)
    lower, upper = (SPOT * math.exp(side * log_uniform(random, 0.05, 2) * spread) for side in (-1, 1))
    body = with_terms(body, type="barrier", knock="out", lower=lower, upper=upper, strike=random.uniform(lower, upper))
    return with_market(body | {"model": body["model"] | {"rho": 0.0}}, rate=0.02)
