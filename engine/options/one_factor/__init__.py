"""Local volatility by high-order elements on a line: method `pde`."""

from engine.options.one_factor.method import value

__all__ = ["value"]
