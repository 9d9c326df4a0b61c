"""Options on two to four assets with jumps, by finite elements on one grid or on two scales."""

from engine.baskets.pricing import price
from engine.baskets.samples import warm_up

__all__ = ["price", "warm_up"]
