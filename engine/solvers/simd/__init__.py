"""Vectorised arithmetic for kernels.

`intrinsics` defines a vector of eight doubles. On it rest `tiles` and `dense`, which factorise a matrix, and `lanes`
and `lane_functions`, which solve eight small problems at once. `elementary` and `vectors` are scalar code for loops
that the compiler vectorises itself.
"""
