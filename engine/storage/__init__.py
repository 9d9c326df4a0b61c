"""The value of a gas storage facility, and how to run it. Importing this package loads Numba."""

from engine.storage.valuation import value
from engine.storage.samples import warm_up

__all__ = ["value", "warm_up"]
