"""Frozen requests and results, defined once for HTTP and Python alike. Nothing here imports Numba."""
