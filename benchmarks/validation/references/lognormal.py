"""Under Black and Scholes's model: Black's formula, and Gaussian quadrature from one date back to the one before."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from benchmarks.draws import Body
from benchmarks.validation.references.reference import Move

Function = Callable[[np.ndarray], np.ndarray]  # of spots
Kinked = tuple[Function, Sequence[float]]  # with the spots at which it is not smooth

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_REACH = 8.5  # deviations
_PANEL = 2.0  # in deviations of one step
_GRADING = np.array([-8, -4, -2, -0.7, 0, 0.7, 2, 4, 8])


class Walk(NamedTuple):
    spot: float
    sigma: float
    rate: float
    dividend_yield: float

    @classmethod
    def of(cls, body: Body, move: Move) -> "Walk":
        market = body["market"]
        return cls(
            market["spot"], body["model"]["sigma"] + move.vol, market["rate"] + move.rate, market["dividend_yield"]
        )

    @property
    def drift(self) -> float:
        return self.rate - self.dividend_yield - self.sigma**2 / 2

    def legs(self, spots: np.ndarray, strike: np.ndarray | float, side: int, time: float) -> tuple[np.ndarray, ...]:
        """The values of the asset, and of 1, if the spot ends beyond the strike."""
        deviation = self.sigma * math.sqrt(time)
        lower = (np.log(np.maximum(spots, 1e-300) / strike) + self.drift * time) / deviation
        asset = np.maximum(spots, 0) * math.exp(-self.dividend_yield * time) * ndtr(side * (lower + deviation))
        return asset, math.exp(-self.rate * time) * ndtr(side * lower)

    def black(self, spots: np.ndarray, strike: float, side: int, time: float) -> np.ndarray:
        asset, cash = self.legs(spots, strike, side, time)
        return side * (asset - strike * cash)

    def span(self, time: float) -> tuple[float, float]:
        """Of the log of the spot."""
        centre, deviation = math.log(self.spot) + self.drift * time, self.sigma * math.sqrt(time)
        return centre - _REACH * deviation, centre + (_REACH + deviation) * deviation

    def discounted(self, kinked: Kinked, time: float, step: float, sharpness: float = 0.0) -> Function:
        """The value, `step` earlier, of a function of the spot at `time`. Its kinks are rounded over `sharpness`."""
        (function, knots), (low, high), deviation = kinked, self.span(time), self.sigma * math.sqrt(step)
        even = np.linspace(low, high, math.ceil((high - low) / min(_PANEL * deviation, 1.0)) + 1)
        edges = np.unique(np.append(even, np.add.outer(np.log(knots), sharpness * _GRADING)).clip(low, high))
        halves = np.diff(edges)[:, None] / 2
        nodes = (edges[:-1, None] + halves * (1 + _POINTS)).ravel()
        masses = (halves * _WEIGHTS).ravel() * function(np.exp(nodes))
        masses *= math.exp(-self.rate * step) / (deviation * math.sqrt(2 * math.pi))
        starts = nodes - self.drift * step
        return lambda spots: np.exp(-(((starts - np.log(spots)[:, None]) / deviation) ** 2) / 2) @ masses

    def with_exercise(self, waiting: Function, strike: float, side: int, time: float) -> Kinked:
        def gain(spots: np.ndarray) -> np.ndarray:
            return side * (spots - strike) - waiting(spots)

        grid = np.exp(np.linspace(*self.span(time), 60))
        crossings = np.flatnonzero(np.diff(gain(grid) > 1e-13 * grid))
        knots = [brentq(lambda spot: gain(np.array([spot]))[0] - 1e-13 * spot, *grid[at : at + 2]) for at in crossings]
        return lambda spots: np.maximum(waiting(spots), side * (spots - strike)), knots


def side_of(terms: Body) -> int:
    return 1 if terms["right"] == "call" else -1


def european(body: Body, spots: np.ndarray, move: Move) -> np.ndarray:
    """A vanilla, or a digital of either kind."""
    terms, walk = body["instrument"], Walk.of(body, move)
    contract = terms["strike"], side_of(terms), terms["expiry"] - move.time
    if terms["type"] == "vanilla":
        return walk.black(spots, *contract)
    asset, cash = walk.legs(spots, *contract)
    return asset if terms.get("pays") == "asset" else cash


def with_one_dividend(body: Body, spots: np.ndarray, move: Move) -> np.ndarray:
    """A European, or an American call with no yield, which is exercised just before the drop or never."""
    terms, walk, (dividend,) = body["instrument"], Walk.of(body, move), body["market"]["dividends"]
    strike, side, amount = terms["strike"], side_of(terms), dividend["amount"]
    time, left = dividend["time"] - move.time, terms["expiry"] - dividend["time"]

    def waiting(before: np.ndarray) -> np.ndarray:
        return walk.black(before - amount, strike, side, left)

    function, knots = walk.with_exercise(waiting, strike, side, time) if "exercise" in terms else (waiting, [])
    knots = [*knots, strike + amount, amount]
    return walk.discounted((function, knots), time, time, walk.sigma * math.sqrt(left))(spots)


def bermudan(body: Body, spots: np.ndarray, move: Move) -> np.ndarray:
    terms, walk = body["instrument"], Walk.of(body, move)
    strike, side = terms["strike"], side_of(terms)
    payoff = (lambda at: np.maximum(side * (at - strike), 0.0)), [strike]

    def exercised(later: Function, time: float) -> Kinked:
        return walk.with_exercise(later, strike, side, time)

    return _rolled_back(walk, payoff, terms["exercise_times"], move, exercised)(spots)


def knock_out_on_dates(body: Body, spots: np.ndarray, move: Move) -> np.ndarray:
    """A barrier with no rebate, or a no-touch. The last of the dates is expiry."""
    terms = body["instrument"]
    barriers = [terms[end] for end in ("lower", "upper") if end in terms]

    def watched(later: Function, time: float = 0.0) -> Kinked:
        return lambda at: later(at) * (at > terms.get("lower", 0)) * (at < terms.get("upper", math.inf)), barriers

    last = watched(np.ones_like)
    if terms["type"] == "barrier":
        last = (
            watched(lambda at: np.maximum(side_of(terms) * (at - terms["strike"]), 0))[0],
            [*barriers, terms["strike"]],
        )
    return _rolled_back(Walk.of(body, move), last, terms["monitoring_times"], move, watched)(spots)


def autocallable(body: Body, spots: np.ndarray, move: Move) -> np.ndarray:
    """With no memory, and knocked in at expiry alone."""
    terms = body["instrument"]
    call, pay, knock = (terms["reference"] * terms[f"{name}_level"] for name in ("autocall", "coupon", "knock_in"))

    def repaid(at: np.ndarray) -> np.ndarray:
        return terms["coupon"] * (at >= pay) + np.where(at <= knock, at / terms["reference"], 1.0)

    def observed(later: Function, time: float) -> Kinked:
        return lambda at: terms["coupon"] * (at >= pay) + np.where(at >= call, 1.0, later(at)), [call, pay]

    note = _rolled_back(Walk.of(body, move), (repaid, [pay, knock]), terms["observation_times"], move, observed)
    return terms["notional"] * note(spots)


def asian(body: Body, spots: np.ndarray, move: Move) -> np.ndarray:
    """In the steps' returns the sum is S R1 (1 + R2 (1 + ...)): Black's formula in R1, Gauss-Hermite in the rest."""
    terms, walk = body["instrument"], Walk.of(body, move)
    times = np.array(terms["fixing_times"]) - move.time
    points, weights = np.polynomial.hermite_e.hermegauss(32)
    sums, chances = np.ones(1), np.ones(1)
    for step in np.diff(times)[::-1]:
        sums = 1 + np.outer(np.exp(walk.drift * step + walk.sigma * math.sqrt(step) * points), sums).ravel()
        chances = np.outer(weights / weights.sum(), chances).ravel()
    values = walk.black(np.outer(spots, sums / len(times)), terms["strike"], side_of(terms), times[0])
    return math.exp(-walk.rate * (times[-1] - times[0])) * values @ chances


def _rolled_back(
    walk: Walk, last: Kinked, dates: Sequence[float], move: Move, on_date: Callable[[Function, float], Kinked]
) -> Function:
    times, kinked = [0.0, *(date - move.time for date in dates)], last
    for earlier, later in zip(times[-2:0:-1], times[:1:-1], strict=True):
        kinked = on_date(walk.discounted(kinked, later, later - earlier), earlier)
    return walk.discounted(kinked, times[1], times[1])
