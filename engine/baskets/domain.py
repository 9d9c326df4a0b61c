"""The box that a basket is solved on, whose opposite faces are joined, and a bound on the error of that.

A path that leaves the box comes back on its far side. That costs at most the largest gain on the box, times the
growth of the payoff beyond it. With Z the centred log-spot and f(x) = exp(x) - 1 - x, f(p Z) is a submartingale, so
the chance of ever passing a is at most E[f(p Z)] / f(p a). Unlike Chernoff's, this bound shrinks with the expiry. It
covers the growth as well, if p exceeds the growth's power.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.baskets.margins import Asset
from engine.baskets.payoffs import Payoff
from engine.context import PricingError

_ORDERS = 1.15 ** np.arange(-30.0, 22.0)  # over the reciprocal of the deviation
_JUMP_ORDERS = 1.3 ** np.arange(-10.0, 25.0)  # for rare jumps, which are far larger than the deviation
_NEAR_LIMIT = 1 - 0.7 ** np.arange(1.0, 20.0)
_ROUNDS = 12
_MOST_CHANCE = 1e-3  # of leaving by one face: a tighter box would spoil the deltas of a worthless option
_LEAST_CHANCE = 1e-18
_LEAST_REACH = 1e-6


class Domain(NamedTuple):
    ends: Floats  # (assets, 2), in y
    chance: float  # of leaving by any one face
    stake: float  # the largest gain on the box, in today's money

    @property
    def error(self) -> float:
        return self.ends.size * self.chance * self.stake


def choose_domain(assets: Sequence[Asset], payoff: Payoff, stake_on: Callable[[Floats], float], error: float) -> Domain:
    """A wider box may hold a larger gain, which asks for a wider box in turn."""
    reaches = [[_reach(asset, index, side, payoff) for side in (-1, 1)] for index, asset in enumerate(assets)]
    stake, chance = stake_on(np.zeros((len(assets), 2))), _MOST_CHANCE
    for _ in range(_ROUNDS):
        chance = min(max(error / (2 * len(assets) * stake), _LEAST_CHANCE), _MOST_CHANCE)
        ends = np.array([[reach(chance) for reach in pair] for pair in reaches])
        earlier, stake = stake, stake_on(ends)
        if stake <= 1.1 * earlier:
            break
    return Domain(ends, chance, stake)


def _reach(asset: Asset, index: int, side: int, payoff: Payoff) -> Callable[[float], float]:
    """The end of the box on one side, given the chance of passing it."""
    power = payoff.growth(index, side)
    limit = asset.dynamics.decay_rates[side > 0]
    orders = power + np.append(_ORDERS / asset.deviation, _JUMP_ORDERS)
    if math.isfinite(limit):
        orders = np.append(orders, power + (limit - power) * _NEAR_LIMIT)
    cumulants = asset.dynamics.log_moments(asset.expiry, side * orders)
    cumulants = np.maximum(cumulants - side * orders * asset.mean_drift * asset.expiry, 1e-300)
    usable = np.isfinite(cumulants) & (orders > power)
    if not usable.any():
        raise PricingError(
            f"The {'upward' if side > 0 else 'downward'} jumps of model.assets[{index}] are too heavy for this payoff: "
            f"its spot has no finite moment beyond the power {side * power:g}, so the price may be infinite. Thin "
            "those jumps, or shrink instrument.weights."
        )
    orders = orders[usable]
    log_means = cumulants[usable] + np.log(-np.expm1(-cumulants[usable]))
    lag = max(side * (asset.mean_drift - asset.drift) * asset.expiry, 0.0)

    def end(chance: float) -> float:
        log_ratios = log_means - math.log(chance)
        roots = 2 * np.logaddexp(log_ratios / 2, 0.0) + 1e-300  # above the root of f(x) = ratio, and so is each iterate
        for _ in range(2):
            roots = np.logaddexp(log_ratios, np.log1p(roots))
        return side * (lag + max(float((roots / orders).min()), _LEAST_REACH))

    return end
