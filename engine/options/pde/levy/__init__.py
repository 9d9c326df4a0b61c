"""Method `pde` for the Lévy models: high-order finite elements for the integro-differential equation in log-spot."""

from engine.options.pde.levy.method import value

__all__ = ["value"]
