"""What the model-free parts of the engine need from a model."""

from typing import Protocol

from engine.arrays import Floats


class Dynamics(Protocol):
    """X is the log of the spot over its forward."""

    def deviation(self, time: float) -> float:
        """Roughly the standard deviation of X."""

    def peak_width(self, time: float) -> float:
        """The width of the peak of X's density, which is how far a kink in the payoff has spread."""

    def log_moments(self, expiry: float, orders: Floats) -> Floats:
        """An upper bound on log E[exp(p X)] for orders p outside [0, 1]; infinite if there is none."""
