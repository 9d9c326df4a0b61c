"""Where one solve exercised, as a first guess for a like solve on the same mesh.

Each round of the active set costs most of a factorisation. A guess only saves rounds: the solve ends as it would have.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats

_SAME_TIME = 2e-3  # in the root of the share of the life, by which graded steps are spaced


@dataclass(frozen=True)
class ExerciseHistory:
    times: Floats  # to expiry, as shares of the life
    pins: NDArray[np.uint8]  # (times, unknowns), packed eight to a byte

    @classmethod
    def none(cls) -> "ExerciseHistory":
        return cls(np.empty(0), np.empty((0, 0), np.uint8))

    def improve(self, obstacle: Floats, expiry: float, time: float, guess: Floats) -> None:
        """Put the guess on the obstacle where this history has a pin at that time, and just above it elsewhere."""
        gaps = np.abs(np.sqrt(self.times) - math.sqrt(time / expiry))
        if gaps.min(initial=1.0) <= _SAME_TIME:
            pinned = np.unpackbits(self.pins[gaps.argmin()], count=len(guess)).view(bool)
            np.copyto(guess, obstacle, where=pinned & np.isfinite(obstacle))
            misplaced = np.flatnonzero(~pinned & (guess <= obstacle))
            guess[misplaced] = np.nextafter(obstacle[misplaced], np.inf)
