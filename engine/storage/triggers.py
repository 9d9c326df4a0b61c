"""Trigger prices: where the marginal value of gas in store equals what a unit costs to add, or earns when taken."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.storage.interpolation import sample
from engine.storage.scheme import Scheme


def marginal_values(field: Floats, nodes: Floats, lower: Floats, upper: Floats) -> Floats:
    """(prices, pairs): the field's secants between pairs of inventories, each cut to the nodes. Zero with no room."""
    lower, upper = (np.minimum(np.maximum(ends, nodes[0]), nodes[-1]) for ends in (lower, upper))
    values = sample(field, nodes, np.concatenate([lower, upper]))
    secants: Floats = (values[:, len(lower) :] - values[:, : len(lower)]) / np.maximum(upper - lower, 1e-12)
    return secants


class TriggerRow(NamedTuple):
    inject_below: Floats
    withdraw_above: Floats
    regret: float  # what the triggers give away per unit traded, where the best rule is not a threshold


class TriggerFinder:
    def __init__(self, scheme: Scheme) -> None:
        self._lease, self._ratios = scheme.timeline.lease, scheme.prices.nodes
        logs, spread = np.log(self._ratios), self._lease.process.spread
        weights = np.exp(-((logs / spread + spread / 2) ** 2) / 2) * np.gradient(logs) if spread else np.ones(len(logs))
        self._weights = (weights + 1e-12) / (weights + 1e-12).sum()

    def row(self, marginals: Floats, bought: Floats, worth: float, discount: float) -> TriggerRow:
        """From discounted marginal values (prices, inventories), in the money of the day."""
        tariff, prices = self._lease.tariff(discount), worth * self._ratios
        sold = np.full(len(bought), tariff.sold)
        inject_below, one = _thresholds(marginals, prices, self._weights, bought, tariff.injection_cost)
        withdraw_above, other = _thresholds(marginals, prices, self._weights, sold, -tariff.withdrawal_cost)
        return TriggerRow(inject_below / discount, withdraw_above / discount, max(one, other))


@kernel
def _thresholds(marginals: Floats, prices: Floats, weights: Floats, gas: Floats, fee: float) -> tuple[Floats, float]:
    """For each inventory, the price below which gas is worth more than price x gas + fee; and the mean regret.

    If that changes sign more than once, the crossing with the best weighted gain is taken. Beyond the mesh, the
    marginal value is held at its last.
    """
    count = len(prices)
    thresholds = np.empty(len(gas))
    regret = 0.0
    for column in range(len(gas)):
        total, best, ideal, cut = 0.0, 0.0, 0.0, 0
        for row in range(count):
            gain = weights[row] * (marginals[row, column] - prices[row] * gas[column] - fee)
            total, ideal = total + gain, ideal + max(gain, 0.0)
            if total >= best and gain > 0:
                best, cut = total, row + 1
        regret += (ideal - best) / len(gas)
        if cut == 0 or cut == count:
            thresholds[column] = max((marginals[min(cut, count - 1), column] - fee) / gas[column], 0.0)
        else:
            before = marginals[cut - 1, column] - prices[cut - 1] * gas[column] - fee
            after = marginals[cut, column] - prices[cut] * gas[column] - fee
            thresholds[column] = prices[cut - 1] + (prices[cut] - prices[cut - 1]) * before / (before - after)
    return thresholds, regret
