"""Loops over flat arrays. In a kernel they allocate nothing and compile far faster than array expressions."""

from engine.arrays import Floats
from engine.jit import kernel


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
