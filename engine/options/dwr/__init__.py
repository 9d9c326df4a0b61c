"""Local volatility by space-time elements, adapted with dual-weighted residuals: method `dwr`."""

from engine.options.dwr.method import value

__all__ = ["value"]
