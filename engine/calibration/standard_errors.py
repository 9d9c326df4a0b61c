"""The uncertainty of fitted parameters, if the quotes' errors were independent."""

import numpy as np
from scipy.linalg import null_space

from engine.arrays import Floats

_FLAT = 1e-8  # a direction's effect on the quotes, relative to the largest, below which it has none


def standard_errors(slopes: Floats, errors: Floats, weights: Floats, walls: Floats) -> Floats:
    """The roots of the diagonal of s^2 (J' W J)^-1, for moves along the `walls` whose normals are given.

    `slopes` is J: (quotes, parameters). A parameter that can move without changing any quote gets infinity, and all
    get NaN if no quote is left over to estimate s from.
    """
    moves = null_space(walls) if len(walls) else np.eye(slopes.shape[1])
    if not moves.size:
        return np.zeros(slopes.shape[1])
    _, effects, directions = np.linalg.svd(np.sqrt(weights)[:, None] * slopes @ moves, full_matrices=False)
    shares, felt = moves @ directions.T, effects > _FLAT * effects[0]
    spare = np.count_nonzero(weights) - felt.sum()
    scatter = np.sqrt(weights @ errors**2 / spare) if spare > 0 else np.nan
    spread = scatter * np.linalg.norm(shares[:, felt] / effects[felt], axis=1)
    return np.where(np.linalg.norm(shares[:, ~felt], axis=1) > 1e-3, np.inf, spread)
