"""Flat arrays. In a kernel these loops allocate nothing, and compile far faster than array expressions."""

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel

_CACHE_LINE = 8  # doubles


@kernel
def aligned_zeros(size: int) -> Floats:
    """They start on a cache line, so that no vector load straddles two."""
    vector = aligned_empty(size)
    fill(vector, 0.0)
    return vector


@kernel
def aligned_empty(size: int) -> Floats:
    memory = np.empty(size + _CACHE_LINE)
    offset = _CACHE_LINE - np.int64(memory.ctypes.data) // 8 % _CACHE_LINE
    return memory[offset : offset + size]


@kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@kernel
def add_multiple(total: Floats, scale: float, vector: Floats) -> None:
    for index in range(len(total)):
        total[index] += scale * vector[index]


@kernel
def fill(vector: Floats, value: float) -> None:
    for index in range(len(vector)):
        vector[index] = value
