"""Compiles the kernels ahead of the requests that need them, on all cores. `python -m engine.compiling` does it now."""
