"""The value of a gas storage facility, and how to run it. Importing this package loads Numba."""

from engine.storage.samples import warm_up
from engine.storage.valuation import value

__all__ = ["value", "warm_up"]
