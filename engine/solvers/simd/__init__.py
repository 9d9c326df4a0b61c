"""Vectorised arithmetic for kernels."""
