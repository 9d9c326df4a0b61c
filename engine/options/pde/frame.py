"""The coordinates and the domain in which a claim is solved. Knows no model."""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.options.contracts.claim import Claim


@dataclass(frozen=True)
class Frame:
    """The value is exp(tilt x) w(x), for x from `left` to `right`.

    x is the log of the forward if `moving`, which removes the convection by r - q, and else the log of the spot,
    which keeps barriers and obstacles still. A tilt of 1 keeps w bounded for a call.
    """

    claim: Claim
    moving: bool
    tilt: int
    left: float
    right: float
    left_is_barrier: bool
    right_is_barrier: bool
    peak_speed: float = 0.0  # under jumps, a moving frame also follows the density's peak, where a kink stays sharp

    @property
    def barriers(self) -> list[float]:
        """The ends that are barriers."""
        return [self.left] * self.left_is_barrier + [self.right] * self.right_is_barrier

    def offset(self, time: float) -> float:
        """x less the log of the spot."""
        if not self.moving:
            return 0.0
        claim = self.claim
        return claim.carry(claim.expiry) - claim.carry(time) + self.peak_speed * (claim.expiry - time)

    def spots(self, positions: Floats, time: float) -> Floats:
        return np.exp(positions - self.offset(time))

    def positions(self, spots: Floats, time: float) -> Floats:
        return np.log(spots) + self.offset(time)

    def numeraire(self, positions: Floats) -> Floats:
        return np.exp(self.tilt * positions)

    def worth(self, positions: Floats) -> Floats:
        """The most that a unit of w at any time is worth at these positions today. The frame's drift can grow w."""
        return self.numeraire(positions - min(self.peak_speed * self.claim.expiry, 0.0))

    def payoff(self, positions: Floats, time: float) -> Floats:
        """In terms of w."""
        values = self.claim.payoff(self.spots(positions, time))
        return values / self.numeraire(positions) if self.tilt else values

    def end_values(self, time: float) -> Floats:
        """w on the left and the right. A far end has the discounted payoff at its forward, or exercise if that pays."""
        claim, ends = self.claim, np.array([self.left, self.right])
        forwards = self.spots(ends, time) * math.exp(claim.carry(claim.expiry) - claim.carry(time))
        discount = math.exp(claim.rate.integral(time) - claim.rate.integral(claim.expiry))
        values = discount * claim.payoff(forwards) / self.numeraire(ends)
        if claim.american:
            np.maximum(values, self.payoff(ends, time), out=values)
        for end, value in self.barrier_values():
            values[end] = value
        return values

    def barrier_values(self) -> list[tuple[int, float]]:
        """The index and the w of each end that is a barrier. An American's holder exercises just short of it."""
        values = []
        for index, position, is_barrier in (
            (0, self.left, self.left_is_barrier),
            (-1, self.right, self.right_is_barrier),
        ):
            if is_barrier:
                where = np.array([position])
                rebate = self.claim.rebate / self.numeraire(where)[0]
                values.append((index, max(rebate, self.payoff(where, 0.0)[0]) if self.claim.american else rebate))
        return values
