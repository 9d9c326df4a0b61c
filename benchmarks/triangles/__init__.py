"""The triangle methods: assembly beside scikit-fem's, PSOR's iterations, the mesh cache and the error estimate."""

from benchmarks.triangles.costs import report

__all__ = ["report"]
