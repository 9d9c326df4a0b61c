"""Method `pde`: high-order finite elements on a tensor mesh in log-spot and variance."""

from engine.options.pde.heston.method import value

__all__ = ["value"]
