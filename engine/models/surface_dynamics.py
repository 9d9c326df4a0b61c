"""The local volatility that reprices a `vol_surface`, by Dupire's formula in implied volatility.

With s the volatility, ' its derivative in k, the log of the strike over the forward, and s_t that along the drift,

    local variance = (s^2 + 2 t s s_t r^2) / ((1 - k s' / s)^2 + t s s'' - (t s s')^2 / 4).

With cash dividends, a part of them comes off the forward and the rest goes onto the strike (`Carry.paid_early`), which
raises it by the ratio r. That holds to first order in the dividends; with none, r is 1 and the formula is exact.
"""

import math
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.models.black import time_values
from engine.models.local_vol import LocalVolDynamics, reach_of
from engine.models.vol_surface import Nodes, Smiles, row_after, variance_rate

_LEAST_SHARE = 1e-3  # of the numerator and the denominator, over their values with no smile: less is arbitrage
_GREATEST_RATIO = 2.0
_LEAST_VOLATILITY = 1e-9
_AGEING = 1.6  # a smile flattens as the time grows by a factor, so steps end whenever it has grown by this one
_NEAR = np.linspace(-4, 4, 33)  # deviations
_TAIL = 1.25 ** np.arange(20.0)  # deviations


class Move(NamedTuple):
    """A small change in the market, through which each strike and expiry date keeps its volatility."""

    spot: float = 0.0  # in its log
    vol: float = 0.0
    rate: float = 0.0
    time: float = 0.0  # never forward


class SurfaceDynamics(LocalVolDynamics):
    """Spots are in units of `scale`. The local volatility depends on today's `spot`; no scale depends on a move."""

    def __init__(self, smiles: Smiles, scale: float, spot: float) -> None:
        self.smiles = smiles
        self.scale = scale
        self.spot = spot
        self.spots = self.kinks = np.empty(0)
        expiries = smiles.nodes.expiries
        self.jump_times = expiries
        self.kink_times = expiries[0] * _AGEING ** np.arange(1, math.log(100 / expiries[0], _AGEING))
        self._move = Move()

    @property
    def scales(self) -> bool:
        return False

    def at(self, spot: float) -> "SurfaceDynamics":
        return SurfaceDynamics(self.smiles, self.scale, spot)

    def moved(self, move: Move) -> Self:
        moved = copy(self)
        moved._move = move
        return moved

    def sample(self, times: Floats, spots: Floats) -> Floats:
        """The volatility alone: (1, times, spots)."""
        return self._local_vols(times, spots)[0][None]

    def has_arbitrage(self, expiry: float) -> bool:
        """Whether Dupire's formula fails somewhere that paths often go, on the way to this expiry."""
        ends = np.append(self.jump_times[self.jump_times < expiry], expiry)
        times = np.concatenate([ends - share * np.diff(ends, prepend=0.0) for share in (0.01, 0.5, 0.99)])
        return any(
            self._local_vols(np.array([time]), self._forward(time) * np.exp(_NEAR * self.peak_width(time)))[1]
            for time in times.tolist()
        )

    def implied_vols(self, expiry: float, strikes: Floats) -> Floats:
        return self.smiles.vols(np.full(len(strikes), float(expiry)), self.scale * strikes)

    def deviation(self, time: float) -> float:
        return float(self._near_deviations(time).max())

    def peak_width(self, time: float) -> float:
        deviations = self._near_deviations(time)
        return float(max(deviations.min(), deviations.max() / 20))

    def reach(self, expiry: float, chance: float) -> tuple[float, float]:
        """A put of strike K is worth at least K - L once the spot has fallen to L, which bounds the chance of that."""
        least = reach_of(self.deviation(expiry), chance)
        distances = np.minimum(_TAIL * self.deviation(expiry), -math.log(chance))
        ends = []
        for side in (-1, 1):
            vols = self.implied_vols(expiry, self._forward(expiry) * np.exp(side * distances))
            levels = np.exp(side * distances) + side * time_values(side * distances, vols * math.sqrt(expiry)) / chance
            ends.append(np.abs(np.log(levels[levels > 0])).min(initial=-math.log(chance)))
        return max(float(ends[0]), least[0]), max(float(ends[1]), least[1])

    def _forward(self, time: float) -> float:
        """Dividends aside."""
        return self.spot * self.smiles.carry.growth(np.array([time])).item()

    def _near_deviations(self, time: float) -> Floats:
        """At the money, and at the strike or else a deviation towards it."""
        time = max(time, 1e-300)
        forward = self._forward(time)
        at_the_money = self.implied_vols(time, np.array([forward])).item()
        deviation = at_the_money * math.sqrt(time)
        towards = min(max(-math.log(forward), -deviation), deviation)
        vols = np.append(self.implied_vols(time, np.array([forward * math.exp(towards)])), at_the_money)
        deviations: Floats = np.maximum(vols, _LEAST_VOLATILITY) * math.sqrt(time)
        return deviations

    def _local_vols(self, times: Floats, spots: Floats) -> tuple[Floats, bool]:
        carry, move = self.smiles.carry, self._move
        times = np.maximum(times, 1e-300)
        growth = carry.growth(times)
        paid = carry.paid(times)
        # Each dividend's share of the time since the moved today, at the moved rate.
        lags = (carry.dividend_times - move.time) / (times[:, None] - move.time)
        worth = np.diff(carry.paid(carry.dividend_times), prepend=0.0) * (carry.dividend_times <= times[:, None])
        worth = worth * np.exp(move.rate * (times[:, None] - carry.dividend_times))
        late = (worth * lags).sum(axis=1)
        carry_today = math.log(carry.growth(np.array([1e-6])).item()) / 1e-6
        spot = self.scale * self.spot * np.exp(move.spot + move.rate * times - carry_today * move.time)
        by_time = np.column_stack([times, growth, paid, late, spot - worth.sum(axis=1) + late])
        return _dupire(self.smiles.nodes, self.smiles.drift(), by_time, self.scale * spots, move)


@kernel
def _dupire(nodes: Nodes, drift: Floats, by_time: Floats, strikes: Floats, move: Move) -> tuple[Floats, bool]:
    """(times, strikes), and whether any was held back from arbitrage.

    A row of `by_time` has the time and the growth; then, over that growth, the dividends paid, their part that goes
    onto the strike, and the forward with that part.
    """
    vols = np.empty((len(by_time), len(strikes)))
    was_held = False
    for index, (time, growth, paid, late, forward) in enumerate(by_time):
        row = row_after(nodes, time)
        span = time - move.time
        for column in range(len(strikes)):
            strike = strikes[column] / growth
            rate, rate_slope, rate_bend, ageing = variance_rate(nodes, drift, row, time, strike + paid, paid - late)
            vol = max(math.sqrt(rate), _LEAST_VOLATILITY)
            slope = rate_slope / (2 * vol)
            bend = (rate_bend / 2 - slope**2) / vol
            ratio = 1 + late / strike
            in_time = ageing / (2 * vol) + move.rate * slope / ratio
            vol += move.vol
            log_strike = math.log((strike + late) / max(forward, 1e-300))
            gain = 1 + 2 * span * in_time / vol * min(ratio, _GREATEST_RATIO) ** 2
            density = (1 - log_strike * slope / vol) ** 2 + span * vol * bend - (span * vol * slope) ** 2 / 4
            was_held = was_held or min(gain, density) < _LEAST_SHARE
            vols[index, column] = vol * math.sqrt(max(gain, _LEAST_SHARE) / max(density, _LEAST_SHARE))
    return vols, was_held
