"""A vectorised Monte Carlo for European baskets on Black-Scholes, Merton and Kou margins, with flat rates.

It draws the spots at expiry exactly, in one step, and shares no code with the engine.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from benchmarks.draws import Body
from engine.arrays import Floats

_BATCH = 1 << 15  # paths at once, which stay in the cache


class Estimate(NamedTuple):
    price: float
    standard_error: float


def simulate(body: Body, paths: int, seed: int) -> Estimate:
    random = np.random.default_rng(seed)
    market = body["market"]
    model = body["model"]
    option = body["instrument"]
    margins = model["assets"]
    expiry = option["expiry"]
    count = len(model["assets"])
    sigmas = np.array([margin["sigma"] for margin in margins])
    variances, axes = np.linalg.eigh(model.get("correlation", np.eye(count)))
    loadings = sigmas[:, None] * axes * np.sqrt(expiry * np.maximum(variances, 0))
    carry = market["rate"] - np.array(market.get("dividend_yields", 0.0))
    centres = np.log(market["spots"]) + expiry * (carry - sigmas**2 / 2 - [_compensator(margin) for margin in margins])
    tie = model.get("jump_dependence", {})
    sums = np.zeros(2)
    batches = math.ceil(paths / _BATCH)
    for _ in range(batches):
        logs = centres[:, None] + loadings @ random.standard_normal((count, _BATCH))
        for index, margin in enumerate(margins):
            owners = random.integers(_BATCH, size=random.poisson(margin.get("intensity", 0) * expiry * _BATCH))
            if len(owners) and "theta" in tie:
                for row, sizes in zip(logs, _tied_jumps(random, margins, index, tie, len(owners)), strict=True):
                    row += np.bincount(owners, sizes, _BATCH)
            elif len(owners):
                logs[index] += np.bincount(owners, _jumps(random, margin, len(owners)), _BATCH)
        payoffs = _payoffs(option, logs)
        sums += payoffs.sum(), payoffs @ payoffs
    mean, square = sums / (batches * _BATCH)
    discount = math.exp(-market["rate"] * expiry)
    return Estimate(discount * mean, discount * math.sqrt((square - mean**2) / (batches * _BATCH)))


def _payoffs(option: Body, logs: Floats) -> Floats:
    if option["payoff"] in ("min", "max"):
        weighted = logs + np.log(option.get("weights", [1]))[:, None]
        levels = np.exp(weighted.min(axis=0) if option["payoff"] == "min" else weighted.max(axis=0))
    else:
        weights = np.array(option.get("weights", [1 / len(logs)] * len(logs)))
        levels = weights @ np.exp(logs) if option["payoff"] == "arithmetic" else np.exp(weights @ logs)
    return np.maximum(levels - option["strike"] if option["right"] == "call" else option["strike"] - levels, 0)


def _compensator(margin: Body) -> float:
    if margin["type"] == "merton":
        return margin["intensity"] * math.expm1(margin["jump_mean"] + margin["jump_std"] ** 2 / 2)
    if margin["type"] == "kou":
        up, down = margin["p_up"] / (margin["eta_up"] - 1), (1 - margin["p_up"]) / (margin["eta_down"] + 1)
        return margin["intensity"] * (up - down)
    return 0.0


def _jumps(random: np.random.Generator, margin: Body, count: int) -> Floats:
    if margin["type"] == "merton":
        return random.normal(margin["jump_mean"], margin["jump_std"], count)
    scales = np.where(random.random(count) < margin["p_up"], 1 / margin["eta_up"], -1 / margin["eta_down"])
    return scales * random.standard_exponential(count)


def _tied_jumps(random: np.random.Generator, margins: list[Body], leader: int, tie: Body, count: int) -> Floats:
    """The leader's jumps and what each does to the others, less those that an earlier asset leads.

    A jump is a point of signed tail integrals. Given the first k, the next has the distribution function
    (1 + u^-theta / their sum of u^-theta)^(-k - 1/theta), from the copula's derivatives.
    """
    theta, assets = tie["theta"], len(margins)
    down, up = _rates(margins[leader])
    tails = np.empty((assets, count))
    tails[leader] = random.uniform(-down, up, count)
    total = np.abs(tails[leader]) ** -theta
    product = np.sign(tails[leader])
    for known, other in enumerate((index for index in range(assets) if index != leader), start=1):
        power = total * (random.random(count) ** (-1 / (known + 1 / theta)) - 1)
        signs = product * np.where(random.random(count) < (tie["eta"] if known == assets - 1 else 0.5), 1, -1)
        tails[other], total, product = signs * power ** (-1 / theta), total + power, product * signs
    sizes = np.array([_sizes(margin, row) for margin, row in zip(margins, tails, strict=True)])
    return sizes * ~sizes[:leader].any(axis=0)


def _rates(margin: Body) -> tuple[float, float]:
    """Of downward and upward jumps."""
    if margin["type"] == "black_scholes":
        return 0.0, 0.0
    share = margin["p_up"] if margin["type"] == "kou" else ndtr(margin["jump_mean"] / margin["jump_std"])
    return margin["intensity"] * (1 - share), margin["intensity"] * share


def _sizes(margin: Body, tails: Floats) -> Floats:
    """The jumps that have these signed tail integrals; none beyond the asset's own rate."""
    (down, up), sizes = _rates(margin), np.zeros(len(tails))
    rises, falls = (tails > 0) & (tails < up), (tails < 0) & (tails > -down)
    if margin["type"] == "kou":
        sizes[rises] = np.log(up / tails[rises]) / margin["eta_up"]
        sizes[falls] = np.log(-tails[falls] / down) / margin["eta_down"]
    elif margin["type"] == "merton":
        moves = tails[rises | falls]
        sizes[rises | falls] = margin["jump_mean"] - np.sign(moves) * margin["jump_std"] * ndtri(
            abs(moves) / (down + up)
        )
    return sizes
