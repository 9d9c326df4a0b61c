"""For each parametric model: where its parameters are sought, where the search starts, and what ties them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from engine.calibration.fourier import Transformable
from engine.models.bates import BatesDynamics
from engine.models.heston import HestonDynamics
from engine.models.levy_family import LEVY_DYNAMICS
from engine.models.merton import MertonDynamics

Values = dict[str, float]
Constraint = Callable[[Values], float]  # at most 0 where it holds; of order 1


class Range(NamedTuple):
    """The default bounds. A parameter with a `scale` is searched in those units, and any other in its log."""

    lowest: float
    highest: float
    scale: float | None = None


class Levels(NamedTuple):
    """What the quotes show at a glance."""

    first: float  # the volatility at the money, at the first expiry
    last: float  # and at the last
    time: float  # a typical expiry


@dataclass(frozen=True)
class Family:
    dynamics: Callable[..., Transformable]
    ranges: Mapping[str, Range]  # in the order of the exponent's derivatives
    starts: Callable[[Levels], list[tuple[float, ...]]]  # in that order too
    constraints: Mapping[str, Constraint] = field(default_factory=dict)  # by what is kept true
    usual: Callable[[Levels], dict[str, tuple[float, float]]] = lambda _: {}  # outside these, a fit is degenerate


def feller(values: Values) -> float:
    return math.log(max(values["sigma"], 1e-100) ** 2 / (2 * values["kappa"] * values["theta"]))


def _heston_starts(levels: Levels) -> list[tuple[float, ...]]:
    first, last, time = levels
    shapes = ((1.0, 1.0, -0.6), (6.0, 2.0, -0.5), (0.5, 0.7, 0.3))
    return [(first**2, speed / time, last**2, noise * last / time**0.5, rho) for speed, noise, rho in shapes]


def _usual_variance(levels: Levels) -> dict[str, tuple[float, float]]:
    return {
        "v0": (levels.first**2 / 25, 25 * levels.first**2),
        "kappa": (0.0, 40.0),
        "theta": (levels.last**2 / 25, 25 * levels.last**2),
        "sigma": (0.0, max(5.0, 10 * levels.last)),
    }


def _bates_starts(levels: Levels) -> list[tuple[float, ...]]:
    calmer = _heston_starts(Levels(0.9 * levels.first, 0.9 * levels.last, levels.time))
    return [(*start, *jumps[1:]) for start in calmer for jumps in _merton_starts(levels, share=0.2)]


def _jump_sizes(levels: Levels) -> list[tuple[float, float]]:
    """Pairs of a jump's size and its skew: rare falls, frequent falls, a patter of tiny ones, and rises."""
    deviation = levels.last * levels.time**0.5
    return [(1.5 * deviation, -0.6), (0.4 * deviation, -0.6), (0.08 * deviation, -0.8), (0.8 * deviation, 0.3)]


def _merton_starts(levels: Levels, share: float = 0.5) -> list[tuple[float, ...]]:
    vol = levels.last
    return [(0.7 * vol, share * (vol / size) ** 2, skew * size, 0.8 * size) for size, skew in _jump_sizes(levels)]


def _kou_starts(levels: Levels) -> list[tuple[float, ...]]:
    vol = levels.last
    return [
        (0.7 * vol, (vol / size) ** 2, (1 + skew) / 2, 1.5 + (2 - skew) / size, (2 + skew) / size)
        for size, skew in _jump_sizes(levels)
    ]


def _variance_gamma_starts(levels: Levels) -> list[tuple[float, ...]]:
    vol = levels.last
    sizes = [(min(size, 0.5), skew) for size, skew in _jump_sizes(levels)]
    return [(0.9 * vol, 0.7 * skew * vol**2 / size, (size / vol) ** 2) for size, skew in sizes]


def _nig_starts(levels: Levels) -> list[tuple[float, ...]]:
    vol = levels.last
    steepness = [(2 + 1.5 / size, skew) for size, skew in _jump_sizes(levels)]
    return [(0.3 * vol, alpha, skew * alpha, vol**2 * alpha * (1 - skew**2) ** 1.5) for alpha, skew in steepness]


def _cgmy_starts(levels: Levels) -> list[tuple[float, ...]]:
    starts: list[tuple[float, ...]] = []
    for y in (0.4, 1.3):
        for size, skew in _jump_sizes(levels):
            g, m = (1 + skew) / size, 1.5 + (1 - skew) / size
            c = levels.last**2 / (math.gamma(2 - y) * (g ** (y - 2) + m ** (y - 2)))
            starts.append((0.3 * levels.last, c, g, m, y))
    return starts


def _meixner_starts(levels: Levels) -> list[tuple[float, ...]]:
    vol = levels.last
    sizes = [(min(1.5 * size, 1.5), 2.5 * skew) for size, skew in _jump_sizes(levels)]
    return [(0.3 * vol, a, b, 2 * (vol * math.cos(b / 2) / a) ** 2) for a, b in sizes]


_VOL, _VARIANCE, _INTENSITY = Range(1e-3, 10), Range(1e-6, 100), Range(1e-4, 1000)
_HESTON = {
    "v0": _VARIANCE,
    "kappa": Range(1e-3, 200),
    "theta": _VARIANCE,
    "sigma": Range(1e-3, 20),
    "rho": Range(-0.999, 0.999, 0.5),
}
_NORMAL_JUMPS = {"intensity": _INTENSITY, "jump_mean": Range(-3, 3, 0.1), "jump_std": Range(5e-3, 3)}
_RISES, _FALLS = Range(1.01, 2000), Range(0.01, 2000)

FAMILIES = {
    "black_scholes": Family(
        lambda sigma: MertonDynamics(sigma, 0.0, 0.0, 0.0), {"sigma": _VOL}, lambda levels: [(levels.last,)]
    ),
    "heston": Family(HestonDynamics, _HESTON, _heston_starts, usual=_usual_variance),
    "bates": Family(BatesDynamics, _HESTON | _NORMAL_JUMPS, _bates_starts, usual=_usual_variance),
    "merton": Family(LEVY_DYNAMICS["merton"], {"sigma": _VOL} | _NORMAL_JUMPS, _merton_starts),
    "kou": Family(
        LEVY_DYNAMICS["kou"],
        {"sigma": _VOL, "intensity": _INTENSITY, "p_up": Range(0, 1, 0.3), "eta_up": _RISES, "eta_down": _FALLS},
        _kou_starts,
    ),
    "variance_gamma": Family(
        LEVY_DYNAMICS["variance_gamma"],
        {"sigma": _VOL, "theta": Range(-20, 20, 0.3), "nu": Range(1e-4, 20)},
        _variance_gamma_starts,
        {"nu (theta + sigma^2 / 2) < 1": lambda v: v["nu"] * (v["theta"] + v["sigma"] ** 2 / 2) - 0.99},
    ),
    "nig": Family(
        LEVY_DYNAMICS["nig"],
        {"sigma": _VOL, "alpha": Range(0.6, 2000), "beta": Range(-2000, 2000, 10), "delta": Range(1e-4, 1000)},
        _nig_starts,
        {"-alpha < beta < alpha - 1": lambda v: max(-v["beta"], v["beta"] + 1) / v["alpha"] - 0.995},
    ),
    "cgmy": Family(
        LEVY_DYNAMICS["cgmy"],
        {"sigma": _VOL, "c": Range(1e-6, 1e5), "g": _FALLS, "m": _RISES, "y": Range(-2, 1.95, 0.5)},
        _cgmy_starts,
    ),
    "meixner": Family(
        LEVY_DYNAMICS["meixner"],
        {"sigma": _VOL, "a": Range(1e-3, 6), "b": Range(-3.13, 3.13, 1), "d": Range(1e-4, 1e5)},
        _meixner_starts,
        {"a + b < pi": lambda v: v["a"] + v["b"] - 3.13},
    ),
}
