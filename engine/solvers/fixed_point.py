"""Solves u = step(u) by Anderson's acceleration, which for a linear step is as quick as GMRES."""

import math
from collections.abc import Callable

import numpy as np

from engine.arrays import Floats

_MAX_ITERATIONS = 80
_MEMORY = 20
_BRISK = 0.1  # a contraction that acceleration would hardly better
_ROUNDING = 1e-14


def fixed_point(step: Callable[[Floats], Floats], guess: Floats, tolerance: float) -> tuple[Floats, float]:
    """The last image under `step`, and an estimate of its error. `step` must return a new array."""
    images: list[Floats] = []
    changes: list[Floats] = []
    last, contraction = math.inf, 0.0
    for iteration in range(_MAX_ITERATIONS):
        image = step(guess)
        images, changes = [*images[-_MEMORY:], image], [*changes[-_MEMORY:], (image - guess).ravel()]
        size = float(np.abs(changes[-1]).max())
        contraction, last = min(max(contraction, size / last), 0.9), size
        error = size * contraction / (1 - contraction) if iteration else size
        if not (error > tolerance and size > _ROUNDING * np.abs(image).max()):
            break
        guess = image
        if contraction > _BRISK:
            differences = np.diff(changes, axis=0)
            norms = np.linalg.norm(differences, axis=1) + 1e-300
            weights = np.linalg.lstsq(differences.T / norms, changes[-1], rcond=1e-10)[0] / norms
            guess = image - np.tensordot(weights, np.diff(images, axis=0), 1)
    return image, error
