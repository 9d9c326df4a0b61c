"""Heston on triangles: methods `cg` and `dg`."""

from engine.options.triangles.method import value

__all__ = ["value"]
