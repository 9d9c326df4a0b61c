"""The Galerkin matrices of a Lévy model's generator on one mesh.

Jumps are integrated by parts twice, into a convolution of w_xx with the second tail integral of their density, which
is integrable however active they are. On a fine mesh only the short jumps are stored, in a band. The long ones have a
smooth density and a finite rate, and act through a Toeplitz matrix, by FFT.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from engine.arrays import Floats, Integers
from engine.fem.convolution import convolution
from engine.fem.line import Line
from engine.fem.profiles import add_blocks, profile_within
from engine.fem.toeplitz import ToeplitzProduct, shapes_at
from engine.models.levy import LevyDynamics
from engine.options.pde.frame import Frame
from engine.options.pde.jumps.measure import SIDES, Measure, measure_of
from engine.solvers.skyline import matrix as skyline
from engine.solvers.skyline.split_system import FLOPS_PER_ENTRY

COARSE_NODES = 300  # up to here the band takes in every jump, as iterating on the long ones would cost more
_FLOPS_PER_CELL = 3e3  # of a product by FFT, in the coin of the dense kernels
_COSTLY_BAND = 200  # entries in a row at which factorising takes as long as all the solves
_CELLS_PER_REACH = 16
_MOST_CELLS_PER_NODE = 16
_SHORTEST = 1e-3  # of the narrowest element
_SMOOTHNESS = 7  # of the handover from short jumps to long


class Layout(NamedTuple):
    """Jumps are handed over from the band to the Toeplitz matrix by the length `reach`."""

    profile: Integers
    reach: float
    cells: int  # of the Toeplitz matrix's grid; 0 if there is none

    @property
    def remote_flops(self) -> float:
        return _FLOPS_PER_CELL * self.cells

    def flops(self) -> float:
        """Of one solve, with its share of a factorisation."""
        stored, rows = skyline.entries(self.profile), len(self.profile.T)
        return FLOPS_PER_ENTRY * stored * (1 + stored / rows / _COSTLY_BAND) + self.remote_flops


def layout_of(line: Line) -> Layout:
    nodes, length = len(line.nodes), line.vertices[-1] - line.vertices[0]
    if nodes <= COARSE_NODES:
        return Layout(profile_within(line, math.inf), math.inf, 0)
    layouts = []
    for cells in np.geomspace(8 * _CELLS_PER_REACH, _MOST_CELLS_PER_NODE * nodes, 12).astype(int).tolist():
        reach = _CELLS_PER_REACH * length / cells
        layouts.append(Layout(profile_within(line, reach), reach, cells))
    return min(layouts, key=Layout.flops)


class Generator:
    """Operator 0 is the generator with zero rates, and the rest are its derivatives in `parameters`.

    The rows of the two ends are zero. Past a barrier w is the rebate's, and past a far end it is the end's own.
    """

    def __init__(
        self, frame: Frame, model: LevyDynamics, line: Line, layout: Layout, parameters: tuple[str, ...]
    ) -> None:
        self.profile, reach, cells = layout
        longest = 1.125 * (frame.right - frame.left)
        shortest = _SHORTEST * line.widths.min()
        lengths = [shortest, *(reach * np.arange(1, 9) / 8 if cells else ()), longest]
        measure = measure_of(model, frame.tilt, np.array(lengths), parameters)
        panels, density, overshoot = measure.panels, measure.densities[:, 1], measure.overshoots[:, 1]
        long = density * betainc(_SMOOTHNESS, _SMOOTHNESS, np.minimum(panels.points / reach, 1.0))
        long_overshoot = overshoot if cells else 0 * overshoot
        short_tails = panels.tail(density - long) + (overshoot - long_overshoot)[..., None, None]
        self.near = convolution(line, self.profile, panels, panels.tail(short_tails))
        rates = (panels.integrals(long).sum(axis=2) + long_overshoot).sum(axis=1)
        means = (panels.integrals(long * panels.points).sum(axis=2) + longest * long_overshoot) @ SIDES.ravel()
        local = np.column_stack([-rates, measure.drift - means, measure.diffusion])
        for values, matrices in zip(
            self.near, np.tensordot(local, line.weak_derivatives(lumped=False), 1), strict=True
        ):
            add_blocks(self.profile, matrices, line.degree, values)
        leaving = panels.tail(long) + long_overshoot[..., None, None]
        self._end_columns = np.stack([_end_column(frame, line, measure, leaving, end) for end in (0, -1)], axis=2)
        self._toeplitz = ToeplitzProduct(line, cells, panels, long) if cells else None
        if not cells:
            self.near.reshape(len(self.near), len(line.nodes), -1)[:, :, [0, -1]] += self._end_columns
        for end in (0, -1):
            self.near[:, skyline.row_of(self.profile, end)] = 0.0

    def remote(self, operator: int, field: Floats) -> Floats:
        """The part of the product that is not in `near`. The field may have several columns."""
        product = np.zeros_like(field)
        if self._toeplitz is not None:
            product[1:-1] = (self._toeplitz(operator, field) + self._end_columns[operator] @ field[[0, -1]])[1:-1]
        return product


def _end_column(frame: Frame, line: Line, measure: Measure, leaving: Floats, end: int) -> Floats:
    """What jumps past an end collect, per unit of w there: (operators, nodes).

    `leaving` is the rate of the long jumps beyond each length. The band, like them, takes w past an end to be the
    end's own, which at a barrier is put right here.
    """
    at_barrier = dict(frame.barrier_values()).get(end, 0.0)
    if not (at_barrier or leaving.any()):
        return np.zeros((len(leaving), len(line.nodes)))
    panels, position = measure.panels, line.vertices[end]
    points, weights = line.quadrature(line.degree + 4, position - SIDES.ravel()[end] * panels.edges)
    distances = np.abs(points - position)
    collected = panels.evaluate(leaving[:, end], distances)
    if at_barrier:
        tails = panels.tail(measure.densities[:, :, end]) + measure.overshoots[:, :, end, None, None]
        plain, tilted = panels.evaluate(tails, distances).swapaxes(0, 1)
        collected += frame.claim.rebate / at_barrier / frame.numeraire(points) * plain - tilted
    column: Floats = (collected * weights) @ shapes_at(line, points)
    return column
