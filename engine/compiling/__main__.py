"""Fills the disk cache of kernels."""

from engine.compiling.pool import compile_missing

for progress in compile_missing():
    print(progress, flush=True)
