"""Prices each draw, judges it by its reference, and sums up."""

import math
import multiprocessing
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import engine
from benchmarks.draws import Body
from benchmarks.measure import timed
from benchmarks.validation.bodies import deviation
from benchmarks.validation.families import FAMILIES, Family
from benchmarks.validation.references.reference import Known, Reference
from benchmarks.validation.references.transforms import OutOfReach

HEADER = """\
| Draws of | Method | Against | Draws | Not converged | Wrong | Not covered | Overstated | Greeks | Off by 1% \
| Wrong sign | Not covered | Warned | ms |
|---|---|---|---|---|---|---|---|---|---|---|---|---|---|"""
_TELLING = 10.0  # an estimate so many times the reference's uncertainty can be held against the error


class Figure(NamedTuple):
    """A price or a Greek, as it was reported."""

    value: float
    bar: float
    allowed: float
    known: Known

    @property
    def error(self) -> float:
        """The least that the reference proves."""
        return abs(self.value - self.known.value) - self.known.uncertainty

    @property
    def has_wrong_sign(self) -> bool:
        is_sure = abs(self.value) > self.bar and abs(self.known.value) > self.known.uncertainty
        return is_sure and self.value * self.known.value < 0


class Outcome(NamedTuple):
    title: str  # the first three cells of its row
    body: Body
    converged: bool
    warned: bool  # of rough Greeks
    price: Figure
    greeks: dict[str, Figure]
    seconds: float

    @property
    def is_wrong(self) -> bool:
        return self.converged and self.price.error > self.price.allowed

    def faults(self) -> list[str]:
        faults = ["not converged"] * (not self.converged) + ["price: wrong"] * self.is_wrong
        for name, figure in ({"price": self.price} | self.greeks).items():
            faults += [f"{name}: not covered"] * (figure.error > figure.bar)
            faults += [f"{name}: wrong sign"] * figure.has_wrong_sign
            faults += [f"{name}: off by 1%"] * (name != "price" and figure.error > figure.allowed)
        return faults


def sweep(draws: int, seed: int, families: Sequence[Family] = FAMILIES, processes: int = 1) -> Iterator[Outcome]:
    """Each family has its share of the draws, and at least one. A draw depends on the seed and its own number alone."""
    total = sum(family.weight for family in families)
    tasks = [
        (FAMILIES.index(family), seed, number)
        for family in families
        for number in range(math.ceil(draws * family.weight / total))
    ]
    if processes == 1:
        yield from map(_run, tasks)
        return
    with multiprocessing.get_context("spawn").Pool(processes) as pool:
        yield from pool.imap(_run, tasks, chunksize=8)


def _run(task: tuple[int, int, int]) -> Outcome:
    index, seed, number = task
    family = FAMILIES[index]
    return judged(family, *drawn(family, seed, number))


def drawn(family: Family, seed: int, number: int) -> tuple[Body, Reference]:
    random = np.random.default_rng([seed, number, *f"{family.name} {family.method}".encode()])
    while True:
        body = family.draw(random)
        try:
            return body, family.reference(body)
        except OutOfReach:
            continue


def judged(family: Family, plain: Body, reference: Reference) -> Outcome:
    title = f"{family.name} | `{family.method}` | {family.against}"
    body = family.disguise(plain) if family.disguise else plain
    body = body | {"solver": {"method": family.method} | ({"tolerance": family.tolerance} if family.tolerance else {})}
    request = engine.PriceRequest.model_validate(body)
    try:
        result, seconds = timed(lambda: engine.price(request))
    except engine.PricingError:
        return Outcome(title, body, False, False, Figure(math.nan, math.inf, 0.0, reference["price"]), {}, 0.0)
    sizes = _sizes(plain)
    bars = dict(result.greek_errors)
    greeks = {
        name: Figure(value, bars[name], 0.01 * max(sizes[name], abs(reference[name].value)), reference[name])
        for name, value in result.greeks
        if name in reference
    }
    price = Figure(result.price, result.error_estimate, request.tolerance, reference["price"])
    warned = any(warning.startswith("Rough Greeks") for warning in result.warnings)
    return Outcome(title, body, result.converged, warned, price, greeks, seconds)


def row(name: str, outcomes: Sequence[Outcome]) -> str:
    """`name` holds the first three cells."""
    prices = [outcome.price for outcome in outcomes]
    greeks = [greek for outcome in outcomes for greek in outcome.greeks.values()]
    ratios = overstatements(outcomes)
    cells = (
        f"{len(outcomes):,}",
        sum(not outcome.converged for outcome in outcomes),
        sum(outcome.is_wrong for outcome in outcomes),
        sum(price.error > price.bar for price in prices),
        f"{np.median(ratios):,.1f}" if ratios else "",
        f"{len(greeks):,}",
        sum(greek.error > greek.allowed for greek in greeks),
        sum(greek.has_wrong_sign for greek in greeks),
        sum(greek.error > greek.bar for greek in greeks),
        sum(outcome.warned for outcome in outcomes),
        f"{1000 * np.median([outcome.seconds for outcome in outcomes]):.3g}",
    )
    return f"| {name} | {' | '.join(map(str, cells))} |"


def overstatements(outcomes: Sequence[Outcome]) -> list[float]:
    """Each estimate over its error, where the reference is fine enough to tell."""
    return [
        price.bar / max(abs(price.value - price.known.value), price.known.uncertainty, 1e-300)
        for price in (outcome.price for outcome in outcomes)
        if math.inf > price.bar > _TELLING * price.known.uncertainty
    ]


def _sizes(body: Body) -> dict[str, float]:
    """Of each Greek at the money, as docs/contracts.md gives them."""
    market, terms, spread = body["market"], body["instrument"], deviation(body)
    spot, expiry = market["spot"], terms["expiry"]
    paid = terms["strike"] if terms.get("pays") == "asset" else terms.get("notional", 1.0)
    slope = 0.4 * (spot if terms["type"] in ("vanilla", "barrier", "asian") else paid / spread)
    return {
        "delta": slope / spot,
        "gamma": slope / (spot**2 * spread),
        "theta": slope * (spread / (2 * expiry) + abs(market["rate"] - market["dividend_yield"])),
        "vega": slope * math.sqrt(expiry),
        "rho": slope * expiry,
    }
