"""The steps of `TwoScale.theta_step` on a torus, fused into one kernel that holds no lock and stays in the cache."""

import numpy as np

from engine.arrays import Complexes, Floats, Integers
from engine.jit import inlined, kernel


@kernel
def march_modes(
    fields: Complexes,
    whole: Complexes,
    local: Complexes,
    transfer: Floats,
    owners: Integers,
    weight: float,
    thetas: Floats,
) -> Complexes:
    """The views after a step of each theta, from the two-scale interpolant of `fields`. `weight` is theta k.

    The arrays are (rows, coarse modes): the folded arrays of all the grids, stacked. Row 0 is the coarse grid, and
    `owners` names the grid of each row.
    """
    rows, width = fields.shape
    views, details = fields.copy(), np.empty_like(fields)
    gains, inverses = np.empty_like(fields), np.empty_like(fields)
    parts = np.empty((owners[-1] + 1, width), np.complex128)
    base, coarse = np.empty(width, np.complex128), np.empty(width, np.complex128)
    for row in range(rows):
        for mode in range(width):
            gains[row, mode] = transfer[row, mode] * (1 + weight * whole[row, mode])
            symbol = 1 + weight * local[row, mode]
            inverses[row, mode] = symbol.conjugate() * (1 / (symbol.real**2 + symbol.imag**2))
    for step in range(-1, len(thetas)):  # step -1 only combines the fields
        parts[:] = 0
        excess = parts[0]
        for mode in range(width):
            base[mode] = views[0, mode] if step < 0 else views[0, mode] * inverses[0, mode]
        for row in range(1, rows):
            view, detail, share, part = views[row], details[row], transfer[row], parts[owners[row]]
            if step < 0:
                for mode in range(width):
                    detail[mode] = view[mode] - share[mode] * base[mode]
            else:
                _solve_local(view, inverses[row], gains[row], base, detail, excess)
            for mode in range(width):
                part[mode] += _scaled(share[mode], detail[mode])
        reach = 1.0 if step < 0 else 1 / thetas[step]
        for mode in range(width):
            coarse[mode] = base[mode] - inverses[0, mode] * excess[mode]
            for grid in range(1, len(parts)):
                coarse[mode] += parts[grid, mode]
            views[0, mode] += reach * (coarse[mode] - views[0, mode])
        for row in range(1, rows):
            _extend(views[row], details[row], transfer[row], coarse, parts[owners[row]], reach)
    return views


@inlined
def _scaled(factor: float, value: complex) -> complex:
    """Numba would make the factor complex, and multiply twice as much."""
    return complex(factor * value.real, factor * value.imag)


@inlined
def _solve_local(
    view: Complexes, inverse: Complexes, gain: Complexes, base: Complexes, detail: Complexes, excess: Complexes
) -> None:
    for mode in range(len(view)):
        detail[mode] = inverse[mode] * (view[mode] - gain[mode] * base[mode])
    for mode in range(len(view)):
        excess[mode] += gain[mode] * detail[mode]


@inlined
def _extend(
    view: Complexes, detail: Complexes, share: Floats, coarse: Complexes, part: Complexes, reach: float
) -> None:
    for mode in range(len(view)):
        inner = detail[mode] + _scaled(share[mode], coarse[mode] - part[mode])
        view[mode] += _scaled(reach, inner - view[mode])
