"""One time slab, and its equations.

A field is (nodes, modes, columns): at each node, the coefficients of the Legendre polynomials on the slab's time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.linalg.lapack import dgbsv
from scipy.special import eval_sh_legendre

from engine.arrays import Floats
from engine.fem.line import Line
from engine.fem.lobatto import element, gauss_rule, gauss_shapes
from engine.jit import kernel

GAUSS = 3  # points in each direction of a cell


@dataclass(frozen=True)
class LineEquation:
    """u_t - (a u_x)_x + b u_x + c u = 0, with u given at the two ends."""

    coefficients: Callable[[Floats, Floats], tuple[Floats, Floats, float]]  # a and b as (times, points), and c
    initial: Callable[[Floats], Floats]
    ends: Callable[[float], Floats]

    def end_modes(self, slab: "Slab", modes: int) -> Floats:
        """(2, modes, 1): the ends' values, projected."""
        return (np.array([*map(self.ends, slab.times.tolist())]).T @ _projection(modes))[:, :, None]


@dataclass(frozen=True, eq=False)
class Slab:
    start: float
    end: float
    vertices: Floats

    @property
    def times(self) -> Floats:
        """The Gauss points."""
        return self.start + (self.end - self.start) * gauss_rule(GAUSS)[0]

    @cached_property
    def lines(self) -> dict[int, Line]:
        """By degree."""
        return {degree: Line(self.vertices, degree) for degree in (1, 2)}


def mode_values(modes: int, places: Floats) -> Floats:
    """(places, modes), for places from 0 at the slab's start to 1 at its end."""
    values: Floats = eval_sh_legendre(np.arange(modes), places[:, None])
    return values


@cache
def _projection(modes: int) -> Floats:
    places, weights = gauss_rule(GAUSS)
    return weights[:, None] * mode_values(modes, places) * (2 * np.arange(modes) + 1)


def at_start(modes: int) -> Floats:
    """Each mode is 1 at the slab's end, and this at its start."""
    return 1.0 - 2.0 * (np.arange(modes) % 2)


class SlabSystem:
    """The integral over the slab of u_t w + a u_x w_x + b u_x w + c u w, plus u w at its start."""

    def __init__(self, slab: Slab, equation: LineEquation, degree: int, modes: int) -> None:
        widths, length = slab.lines[1].widths[:, None], slab.end - slab.start
        points = (slab.vertices[:-1, None] + widths * gauss_rule(GAUSS)[0]).ravel()
        *varying, reaction = equation.coefficients(slab.times, points)
        a, b = (length * part.reshape(GAUSS, -1, GAUSS).swapaxes(0, 1).reshape(len(widths), -1) for part in varying)
        factors = np.concatenate([a / widths, b, length * reaction * widths, widths], axis=1)
        size, self._modes = (degree + 1) * modes, modes
        self._blocks = (factors @ _reference_blocks(degree, modes)).reshape(-1, size, size)

    def product(self, field: Floats) -> Floats:
        return _product(self._blocks, self._modes, field.ravel()).reshape(field.shape)

    def solve(self, load: Floats, ends: Floats | float = 0.0, *, transposed: bool = False) -> Floats:
        """Uses up `load`."""
        load[[0, -1]] = ends
        bands = _bands(self._blocks, self._modes, transposed)
        width = self._blocks.shape[1] - 1
        solution: Floats = dgbsv(width, width, bands.T, load.reshape(len(bands), -1), overwrite_ab=True)[2]
        return np.ascontiguousarray(solution).reshape(load.shape)


@cache
def _reference_blocks(degree: int, modes: int) -> Floats:
    """What a unit of each factor adds to a cell's block, whose rows run through the modes of each node in turn."""
    points, weights = gauss_rule(GAUSS)
    reference, shapes = element(degree), gauss_shapes(degree, GAUSS)
    slopes = shapes @ reference.derivative
    in_time = mode_values(modes, points)
    order = np.arange(modes)
    blocks = [
        np.kron(np.outer(tests[x], slopes[x]), np.outer(in_time[t], in_time[t])) * weights[x] * weights[t]
        for tests in (slopes, shapes)
        for t in range(GAUSS)
        for x in range(GAUSS)
    ]
    stepping = np.where(order[:, None] > order, np.outer(at_start(modes), at_start(modes)), 1.0)
    blocks += [np.kron(reference.mass, np.diag(1 / (2 * order + 1))), np.kron(reference.mass, stepping)]
    return np.array(blocks).reshape(len(blocks), -1)


@kernel
def _bands(blocks: Floats, modes: int, transposed: bool) -> Floats:
    """LAPACK's general band storage, transposed, with the identity in the rows of the two end nodes."""
    cells, size, _ = blocks.shape
    stride, diagonal = size - modes, 2 * (size - 1)
    bands = np.zeros((cells * stride + modes, 3 * size - 2))
    for cell in range(cells):
        for test in range(modes if cell == 0 else 0, stride if cell == cells - 1 else size):
            for trial in range(size):
                entry = blocks[cell, trial, test] if transposed else blocks[cell, test, trial]
                bands[cell * stride + trial, diagonal + test - trial] += entry
    for mode in range(modes):
        bands[mode, diagonal] = bands[cells * stride + mode, diagonal] = 1.0
    return bands


@kernel
def _product(blocks: Floats, modes: int, field: Floats) -> Floats:
    cells, size, _ = blocks.shape
    product = np.zeros(len(field))
    for cell in range(cells):
        for test in range(size):
            for trial in range(size):
                product[cell * (size - modes) + test] += (
                    blocks[cell, test, trial] * field[cell * (size - modes) + trial]
                )
    return product
