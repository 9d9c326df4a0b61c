"""Prices from characteristic functions as the textbooks write them, by Gauss-Legendre quadrature on a straight line."""

import math

import numpy as np
from scipy.special import gamma

from benchmarks.draws import Body, with_vol_shift
from benchmarks.validation.references.lognormal import side_of
from benchmarks.validation.references.reference import Move

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_NEGLIGIBLE = -38.0  # in the log of the transform
_MOST_PANELS = 600
_TERMS = np.arange(1, 4001)  # of a sine series


class OutOfReach(Exception):
    """The reference cannot price this draw."""


def european(body: Body, spots: np.ndarray, move: Move) -> np.ndarray:
    """A vanilla or a cash digital, by Lewis's formula. The nodes do not depend on the move."""
    market, terms, model = body["market"], body["instrument"], body["model"]
    expiry, rate, strike = terms["expiry"] - move.time, market["rate"] + move.rate, terms["strike"]
    u, weights = _nodes(body)
    moneyness = np.log(spots / strike)[:, None] + (rate - market["dividend_yield"]) * expiry
    orders = 0.5 + 1j * u
    integrand = np.exp(orders * moneyness + log_moments(with_vol_shift(model, move.vol), orders, expiry)) / math.pi
    discount, is_call = math.exp(-rate * expiry), side_of(terms) > 0
    if terms["type"] == "digital":
        above = (integrand / orders).real @ weights
        return discount * (above if is_call else 1 - above)
    least = strike * (integrand.real / (u**2 + 0.25)) @ weights
    return discount * ((strike * np.exp(moneyness[:, 0]) if is_call else strike) - least)


def uncorrelated_double_knock_out(body: Body, spots: np.ndarray, move: Move) -> np.ndarray:
    """Lipton's: under Heston with no correlation and no carry, each sine decays with the integrated variance."""
    terms, model = body["instrument"], with_vol_shift(body["model"], move.vol)
    expiry, lower, strike = terms["expiry"] - move.time, terms["lower"], terms["strike"]
    width, kink = math.log(terms["upper"] / lower), math.log(strike / lower)
    waves = _TERMS * math.pi / width
    decays = _heston(model, 0.5 + 1j * waves, expiry).real
    if decays[-1] > _NEGLIGIBLE:
        raise OutOfReach
    ends = np.array([kink, width] if side_of(terms) > 0 else [kink, 0.0])[:, None]
    lifted, sunk = (
        np.diff(np.exp(power * ends) / power, axis=0)[0].imag for power in (1j * waves + 0.5, 1j * waves - 0.5)
    )
    x = np.log(spots / lower)
    series = np.sin(np.outer(x, waves)) @ ((lower * lifted - strike * sunk) * np.exp(decays))
    return math.exp(-body["market"]["rate"] * expiry) * np.exp(x / 2) * 2 / width * series


def _nodes(body: Body) -> tuple[np.ndarray, np.ndarray]:
    """Panels double in length until each holds a few turns of the integrand, and end where it has died."""
    market, terms = body["market"], body["instrument"]
    expiry, probes = terms["expiry"], 0.25 * 2.0 ** np.arange(24)
    moneyness = math.log(market["spot"] / terms["strike"]) + (market["rate"] - market["dividend_yield"]) * expiry
    logs = log_moments(body["model"], 0.5 + 1j * probes, expiry) + 1j * probes * moneyness
    alive = np.flatnonzero(logs.real > _NEGLIGIBLE).max(initial=0) + 1
    counts = 1 + np.ceil(np.abs(np.diff(logs[: alive + 1])) / 8).clip(0, _MOST_PANELS).astype(int)
    if alive == len(probes) or counts.sum() > _MOST_PANELS:
        raise OutOfReach
    pieces = (
        np.linspace(start, 2 * start, count, endpoint=False) for start, count in zip(probes, counts, strict=False)
    )
    edges = np.concatenate([[0.0], *pieces, [probes[alive]]])
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + _POINTS)).ravel(), (halves * _WEIGHTS).ravel()


def log_moments(model: Body, orders: np.ndarray, expiry: float) -> np.ndarray:
    """log E[exp(p X)], where X is the log of the spot over its forward."""
    if model["type"] == "heston":
        return _heston(model, orders, expiry)
    jumps = expiry * (_cumulant(model, orders) - orders * _cumulant(model, np.ones(1, complex)))
    if model["type"] == "bates":
        return jumps + _heston(model, orders, expiry)
    diffusion = 0.0 if model["type"] == "variance_gamma" else model.get("sigma", 0.0)
    return jumps + diffusion**2 * expiry / 2 * orders * (orders - 1)


def _heston(model: Body, orders: np.ndarray, expiry: float) -> np.ndarray:
    v0, kappa, theta, sigma, rho = (model[name] for name in ("v0", "kappa", "theta", "sigma", "rho"))
    beta = kappa - rho * sigma * orders
    root = np.sqrt(beta**2 - sigma**2 * orders * (orders - 1))
    gap = orders * (orders - 1) / (beta + root)  # (beta - root) / sigma^2, with no cancellation
    ratio, fallen = sigma**2 * gap / (beta + root), -np.expm1(-root * expiry)
    level = kappa * theta * (gap * expiry - 2 * np.log(1 + ratio * fallen / (1 - ratio)) / sigma**2)
    return level + v0 * gap * fallen / (1 - ratio * (1 - fallen))


def _cumulant(model: Body, p: np.ndarray) -> np.ndarray:
    """Of a year's jumps."""
    match model:
        case {"jump_mean": mean, "jump_std": deviation, "intensity": intensity}:
            return intensity * np.expm1(mean * p + (deviation * p) ** 2 / 2)
        case {"p_up": chance, "eta_up": up, "eta_down": down, "intensity": intensity}:
            return intensity * (chance * up / (up - p) + (1 - chance) * down / (down + p) - 1)
        case {"nu": nu, "theta": theta, "sigma": sigma}:
            return -np.log(1 - nu * p * (theta + sigma**2 * p / 2)) / nu
        case {"alpha": alpha, "beta": beta, "delta": delta}:
            return delta * (math.sqrt(alpha**2 - beta**2) - np.sqrt(alpha**2 - (beta + p) ** 2))
        case {"c": c, "g": g, "m": m, "y": y}:
            return c * gamma(-y) * ((m - p) ** y - m**y + (g + p) ** y - g**y)
    angle = (model["a"] * p + model["b"]) / 2  # Meixner's, whose cosine would overflow
    angle = np.where(angle.imag < 0, -angle, angle)
    log_cosine = -1j * angle + np.log((1 + np.exp(2j * angle)) / 2)
    return 2 * model["d"] * (math.log(math.cos(model["b"] / 2)) - log_cosine)
