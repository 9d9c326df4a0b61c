"""Local volatility by high-order elements on a line: method `pde`."""

from engine.options.pde.local_vol.method import value

__all__ = ["value"]
