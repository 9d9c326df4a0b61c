"""Method `pde`: high-order finite elements on a tensor mesh in log-spot and variance."""

from engine.options.pde.method import value

__all__ = ["value"]
