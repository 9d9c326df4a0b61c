"""Each kind of draw, with the method under test and its reference."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import engine
from benchmarks.draws import SPOT, Body, with_terms
from benchmarks.local_vol.draws import smiling
from benchmarks.validation import bodies
from benchmarks.validation.references import grid, lognormal, quantlib, transforms
from benchmarks.validation.references.reference import Known, Move, Pricer, Reference, by_method, differenced

_EXACT = 1e-9 * SPOT  # asked of another method


class Family(NamedTuple):
    name: str
    method: str
    against: str
    weight: float  # draws in a thousand
    draw: Callable[[Generator], Body]
    reference: Callable[[Body], Reference]
    disguise: Callable[[Body], Body] | None = None  # the same market, as another model has it
    tolerance: float | None = None


def _differenced(pricer: Pricer, noise: float, body: Body) -> Reference:
    """`noise` is in shares of the spot."""
    terms, market, deviation = body["instrument"], body["market"], bodies.deviation(body)
    dates = [own[0] for name, own in terms.items() if name.endswith("_times")]
    horizon = min([terms["expiry"], *dates, *(dividend["time"] for dividend in market.get("dividends", ()))])
    carry = abs(market["rate"] - market["dividend_yield"]) * terms["expiry"]
    length = deviation * min(1.0, deviation / (carry + 1e-300)) if terms["type"] == "barrier" else deviation
    length /= 1 if body["model"]["type"] in ("black_scholes", "heston") else 5  # jumps can leave a narrow peak
    horizon /= 1 + carry / deviation
    return differenced(pricer, body, deviation, length / (1 + ("dividends" in market)), horizon, noise * SPOT)


def _price_alone(pricer: Pricer, noise: float, body: Body) -> Reference:
    scale = max(SPOT, body["instrument"]["strike"])
    return {"price": Known(pricer(body, np.array([SPOT]), Move()).item(), noise * scale)}


def _put_after_the_drop(body: Body, spots: np.ndarray, move: Move) -> np.ndarray:
    """The boundary integral's prices, averaged over the spot on the dividend's date."""
    (dividend,), terms, walk = body["market"]["dividends"], body["instrument"], lognormal.Walk.of(body, move)
    after = {
        "market": {"spot": SPOT, "rate": walk.rate},
        "model": body["model"] | {"sigma": walk.sigma},
        "instrument": terms | {"expiry": terms["expiry"] - dividend["time"]},
        "solver": {"method": "boundary_integral", "tolerance": 10 * _EXACT},
    }

    def priced(**outputs: object) -> engine.PriceResult:
        return engine.price(engine.PriceRequest.model_validate(after | {"outputs": outputs}))

    def values(before: np.ndarray) -> np.ndarray:
        return np.array([point.price for point in priced(ladder=(before - dividend["amount"]).tolist()).ladder])

    edge, time = priced(exercise_boundary=True).exercise_boundary.upper[0], dividend["time"] - move.time
    return walk.discounted((values, [edge + dividend["amount"]]), time, time)(spots)


def _without(name: str, reference: Callable[[Body], Reference]) -> Callable[[Body], Reference]:
    return lambda body: {own: known for own, known in reference(body).items() if own != name}


def _as_heston(body: Body) -> Body:
    variance = body["model"]["sigma"] ** 2
    return body | {"model": {"type": "heston", "v0": variance, "theta": variance, "kappa": 3, "sigma": 0, "rho": -0.7}}


def _as_merton(body: Body) -> Body:
    return body | {"model": body["model"] | {"type": "merton", "intensity": 0, "jump_mean": -0.1, "jump_std": 0.1}}


def _as_a_surface(body: Body) -> Body:
    terms = {"expiries": [body["instrument"]["expiry"]], "strikes": [[SPOT]], "vols": [[body["model"]["sigma"]]]}
    return body | {"model": {"type": "vol_surface"} | terms}


def _as_leveraged(body: Body) -> Body:
    """A leverage of 2 on a quarter of the variance."""
    model = body["model"]
    halved = {"v0": model["v0"] / 4, "theta": model["theta"] / 4, "sigma": model["sigma"] / 2}
    table = {"times": [body["instrument"]["expiry"]], "spots": [SPOT / 2, 2 * SPOT], "leverage": [[2.0, 2.0]]}
    return body | {"model": model | halved | table | {"type": "stochastic_local_vol"}}


def _european(random: Generator) -> Body:
    body = bodies.european(random)
    body = bodies.maybe_digital(bodies.quiet(body, random) if random.random() < 0.15 else body, random)
    return with_terms(body, pays="asset") if body["instrument"]["type"] == "digital" and random.random() < 0.3 else body


def _american(random: Generator, longest: float = 30.0) -> Body:
    body, lot = bodies.american(random, longest), random.random()
    return bodies.beside_the_boundary(body, random) if lot < 0.3 else body


def _quiet_american(random: Generator) -> Body:
    return bodies.quiet(bodies.american(random), random)


def _one_barrier(random: Generator) -> Body:
    """Within the range where QuantLib's powers keep their digits."""
    body = bodies.barrier(random)
    is_tame = len(body["instrument"].keys() & {"lower", "upper"}) == 1 and body["model"]["sigma"] > 0.1
    return body if is_tame and body["market"]["rate"] < 0.1 else _one_barrier(random)


def _smile(random: Generator) -> Body:
    body = smiling(lambda own: bodies.heston(own, 0.05, 3.0))(random)
    is_apart = abs(math.log(body["instrument"]["strike"] / SPOT)) > 0.02 * bodies.deviation(body)
    return _smile(random) if not is_apart else with_terms(body, exercise="american") if random.random() < 0.5 else body


def _or_digital(draw: Callable[[Generator], Body]) -> Callable[[Generator], Body]:
    return lambda random: bodies.maybe_digital(draw(random), random)


_BLACK = partial(_differenced, lognormal.european, 1e-15)
_LEWIS = partial(_differenced, transforms.european, 1e-12)
_DIVIDEND = partial(_differenced, lognormal.with_one_dividend, 1e-10)
_AFTER_THE_DROP = partial(_price_alone, _put_after_the_drop, 2e-8)
_CLOSED_FORM = partial(by_method, method="closed_form", tolerance=_EXACT)
_FOURIER = partial(by_method, method="fourier", tolerance=_EXACT)
_BOUNDARY = partial(by_method, method="boundary_integral", tolerance=_EXACT)
_BATES = partial(bodies.with_jumps, kinds=("bates",))
_DATED = {
    "Bermudan": ("bermudan", lognormal.bermudan),
    "Barrier on dates": ("barrier", lognormal.knock_out_on_dates),
    "No-touch on dates": ("touch", lognormal.knock_out_on_dates),
    "Asian": ("asian", lognormal.asian),
    "Autocallable": ("autocallable", lognormal.autocallable),
}


def _under_each_scheme(
    name: str, against: str, weight: float, draw: Callable[[Generator], Body], reference: Callable[[Body], Reference]
) -> list[Family]:
    """Heston's and Merton's models contain Black and Scholes's, so its references test their meshes too."""
    return [
        Family(name, "pde", against, weight, draw, reference),
        Family(f"{name}, as Heston", "pde", against, weight / 8, draw, _without("vega", reference), _as_heston),
        Family(f"{name}, as Merton", "pde", against, weight / 25, draw, reference, _as_merton),
    ]


# fmt: off
FAMILIES = [
    Family("European", "closed_form", "Black's formula", 40, _european, _BLACK),
    Family("European", "pde", "Black's formula", 100, _european, _BLACK),
    Family("Barrier", "closed_form", "QuantLib", 20, _one_barrier, partial(_differenced, quantlib.price, 1e-12)),
    *_under_each_scheme("Barrier", "closed form", 70, bodies.barrier, _CLOSED_FORM),
    *_under_each_scheme("Touch", "closed form", 35, bodies.touch, _CLOSED_FORM),
    Family("Barrier, as a surface", "pde", "closed form", 3, bodies.barrier, _CLOSED_FORM, _as_a_surface),
    Family("European", "dwr", "Black's formula", 4, _or_digital(bodies.european), _BLACK),
    Family("Knock-out", "dwr", "closed form", 4, lambda random: with_terms(bodies.barrier(random), knock="out"),
           _CLOSED_FORM),
    Family("American", "boundary_integral", "QuantLib", 40, _american, partial(_price_alone, quantlib.price, 4e-7)),
    Family("American", "boundary_integral", "`pde` at 1e-7", 8, _american,
           partial(by_method, method="pde", tolerance=1e-7 * SPOT)),
    *_under_each_scheme("American", "boundary integral", 190, _american, _BOUNDARY),
    Family("American, quiet", "pde", "boundary integral", 25, _quiet_american, _BOUNDARY),
    *_under_each_scheme("One dividend", "quadrature", 80, bodies.with_a_dividend, _DIVIDEND),
    *_under_each_scheme("Put before a dividend", "boundary integral", 30, bodies.put_before_a_dividend,
                        _AFTER_THE_DROP),
    *(family for name, (kind, pricer) in _DATED.items() for family in _under_each_scheme(
        name, "quadrature", 16, partial(bodies.dated, kind), partial(_differenced, pricer, 1e-9))),
    Family("Local volatility", "pde", "finite differences", 15, _smile, grid.vanilla),
    Family("Heston European", "fourier", "Lewis's integral", 30, _or_digital(bodies.heston), _LEWIS),
    Family("Heston European", "pde", "Fourier", 60, _or_digital(bodies.heston), _FOURIER),
    Family("Heston European, as leveraged", "pde", "Fourier", 5, bodies.heston, _without("vega", _FOURIER),
           _as_leveraged),
    Family("Heston double knock-out", "pde", "Lipton's series", 12, bodies.uncorrelated_double_knock_out,
           _without("rho", partial(_differenced, transforms.uncorrelated_double_knock_out, 1e-11))),
    Family("Heston European", "cg", "Fourier", 1, bodies.heston, _FOURIER, tolerance=1e-4 * SPOT),
    Family("Heston European", "dg", "Fourier", 0.5, bodies.heston, _FOURIER, tolerance=1e-4 * SPOT),
    Family("Heston American", "cg", "`pde` at 1e-5", 0.5,
           lambda random: with_terms(bodies.heston(random, 0.05, 2.0), right="put", exercise="american"),
           partial(by_method, method="pde", tolerance=1e-5 * SPOT), tolerance=2e-4 * SPOT),
    Family("Bates European", "fourier", "Lewis's integral", 8, _or_digital(_BATES), _LEWIS),
    Family("Bates European", "pde", "Fourier", 10, _or_digital(_BATES), _FOURIER),
    Family("Lévy European", "fourier", "Lewis's integral", 20, _or_digital(bodies.with_jumps), _LEWIS),
    Family("Lévy European", "pde", "Fourier", 25, _or_digital(bodies.with_jumps), _FOURIER),
]
# fmt: on
