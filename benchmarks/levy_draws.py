"""Seeded random bodies for /price under the models with jumps."""

import math
from functools import partial

from numpy.random import Generator

from benchmarks import draws
from benchmarks.draws import DAYS_PER_YEAR, SPOT, Body, with_terms

LEVY_MODELS = ("merton", "kou", "variance_gamma", "nig", "cgmy", "meixner")


def model_of(kind: str, random: Generator) -> Body:
    """Around what equity calibrations give. A fifth of Merton's and Kou's have no diffusion, as do most others."""
    between, uniform = partial(draws.log_uniform, random), random.uniform
    sigma = between(0.05, 0.4) * (random.random() < (0.8 if kind in ("merton", "kou") else 0.25))
    jumps = {"intensity": between(0.1, 5), "jump_mean": uniform(-0.3, 0.05), "jump_std": between(0.03, 0.3)}
    match kind:
        case "merton":
            model = jumps
        case "kou":
            model = {"intensity": between(0.5, 10), "p_up": uniform(0.1, 0.6)}
            model |= {"eta_up": between(8, 50), "eta_down": between(4, 25)}
        case "variance_gamma":
            model = {"sigma": between(0.1, 0.4), "theta": uniform(-0.35, 0.05), "nu": between(0.05, 0.8)}
        case "nig":
            alpha = between(5, 25)
            model = {"alpha": alpha, "beta": uniform(-0.6, 0.1) * alpha, "delta": between(0.1, 0.8)}
        case "cgmy":
            model = {"y": (y := uniform(-0.5, 1.8)), "g": between(3, 12), "m": between(6, 25)}
            model["c"] = between(0.02, 0.15) * 8 ** (2 - y) / (2 * math.gamma(2 - y))  # about that variance a year
        case "meixner":
            model = {"a": between(0.15, 0.5), "b": uniform(-1.8, 0.2), "d": between(0.3, 2)}
        case _:
            model = draws.european(random)["model"] | jumps | {"intensity": between(0.05, 2)}
    return {"sigma": sigma} | model | {"type": kind}


def european(kind: str, random: Generator, days: tuple[int, ...] = (1, 7, 30, 90, 180, 360, 720, 1800)) -> Body:
    expiry = int(random.choice(days)) / DAYS_PER_YEAR
    strike = SPOT * math.exp(random.uniform(-1, 1) * _spread(expiry))
    return {
        "market": {"spot": SPOT, "rate": random.uniform(0, 0.08), "dividend_yield": random.uniform(0, 0.04)},
        "model": model_of(kind, random),
        "instrument": {
            "type": "vanilla",
            "right": str(random.choice(["call", "put"])),
            "strike": strike,
            "expiry": expiry,
        },
    }


def digital(kind: str, random: Generator) -> Body:
    """The payout makes the default tolerance that of the other contracts."""
    return with_terms(european(kind, random), type="digital", payout=SPOT / 10)


def american(kind: str, random: Generator) -> Body:
    body = european(kind, random, (7, 30, 90, 180, 360, 720, 1080))
    return with_terms(body, right=str(random.choice(["call", "put", "put"])), exercise="american")


def bermudan(kind: str, random: Generator) -> Body:
    return draws.as_bermudan_put(european(kind, random, (180, 360, 720)), int(random.choice([2, 4, 12, 36])))


def dividend_american(kind: str, random: Generator) -> Body:
    return draws.with_dividends(with_terms(european(kind, random, (180, 360, 720)), exercise="american"), random)


def barrier(kind: str, random: Generator) -> Body:
    """Knock-outs, a third of them with a rebate."""
    body = european(kind, random, (30, 90, 180, 360, 720))
    body = draws.as_knock_out(body, random, _spread(body["instrument"]["expiry"]), nearest=0.05)
    return with_terms(body, rebate=float(random.choice([0, 0, 3])))


def american_barrier(kind: str, random: Generator) -> Body:
    return with_terms(barrier(kind, random), exercise="american")


def _spread(expiry: float) -> float:
    return 0.25 * math.sqrt(expiry)
