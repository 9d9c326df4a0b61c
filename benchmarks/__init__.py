"""Measurements of speed, memory and the honesty of the error estimate. `python -m benchmarks --help` lists them."""
