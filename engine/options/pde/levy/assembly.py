"""The system of each period."""

from functools import partial

import numpy as np
from numpy.polynomial import legendre

from engine.arrays import Floats, Integers
from engine.fem.line import Line, with_still_ends
from engine.fem.profiles import add_blocks, profile_within, slope_jumps
from engine.options.pde.jumps.generator import Generator, Layout
from engine.options.pde.levy.problem import LevyProblem
from engine.options.pde.periods import Period
from engine.solvers.skyline import matrix as skyline
from engine.solvers.skyline.split_system import SplitSystem

_TOP_VISCOSITY, _PENALTY = 0.5, 0.3  # in units of an upwind scheme's viscosity on the same nodes


class Assembly:
    """The tangents are in the rate if `rho`, and then in the model's `parameters`."""

    def __init__(
        self, problem: LevyProblem, line: Line, layout: Layout, parameters: tuple[str, ...], *, rho: bool
    ) -> None:
        self.line, self._problem, self._layout, self._rho = line, problem, layout, rho
        self._generator = Generator(problem.frame, problem.model, line, layout, parameters)
        self._local = with_still_ends(
            line.weak_derivatives(lumped=problem.constrained), line.widths, line.reference.weights
        )
        self._mass = _on(layout.profile, self._local[0])
        narrow = profile_within(line, 0.0)
        self._mass_product = partial(skyline.product, narrow, _on(narrow, self._local[0]))
        self._derivatives = list(self._generator.near[1:])
        if rho:
            self._derivatives.insert(0, _on(layout.profile, (problem.frame.tilt - 1) * self._local[0] + self._local[1]))
        self._frequencies = 2 * line.degree / line.widths
        self._symbols = problem.model.symbol(self._frequencies.astype(np.complex128) - 1j * problem.frame.tilt)

    @property
    def tangents(self) -> int:
        return len(self._derivatives)

    def system(self, period: Period) -> SplitSystem:
        """The model's generator plus drift w_x + (tilt drift - rate) w."""
        generator, drift = self._generator, self._problem.drift(period)
        local = (self._problem.frame.tilt * drift - period.rate) * self._local[0] + drift * self._local[1]
        near = generator.near[0].copy()
        add_blocks(generator.profile, local, self.line.degree, near)
        self._stabilise(drift, near)
        remote = self._remote if self._layout.cells else None
        operators = [near, *self._derivatives]
        return SplitSystem(
            generator.profile, operators, remote, self._layout.remote_flops, self._mass, self._mass_product
        )

    def _remote(self, operator: int, field: Floats) -> Floats:
        if self._rho and operator == 1:
            return np.zeros_like(field)
        return self._generator.remote(max(operator - self._rho, 0), field)

    def _stabilise(self, drift: float, near: Floats) -> None:
        """Where the drift outruns what the model smooths, Galerkin's method lets ripples travel upstream.

        Two terms damp them, and keep the order: a penalty on jumps in w_x between elements, and a viscosity for each
        element's top Legendre mode. Beside a barrier, where w itself may jump, every mode has it; that element is tiny.
        """
        line, frequencies, profile = self.line, self._frequencies, self._generator.profile
        speeds = np.abs(self._symbols.imag / frequencies + drift)
        viscosities = np.maximum(speeds / frequencies + self._symbols.real / frequencies**2, 0.0)
        weights = _PENALTY * viscosities * line.widths / line.degree**2
        jumps = slope_jumps(line)
        blocks = -np.minimum(weights[:-1], weights[1:])[:, None, None] * jumps[:, :, None] * jumps[:, None, :]
        blocks[:1, 0] = blocks[-1:, -1] = 0.0
        add_blocks(profile, blocks, line.degree, near)
        top = legendre.legval(2 * line.reference.nodes - 1, np.eye(line.degree)[-1]) @ line.reference.convection
        blocks = np.multiply.outer(-_TOP_VISCOSITY * (2 * line.degree - 1) / line.widths, np.outer(top, top))
        for end, _ in self._problem.frame.barrier_values():
            blocks[end] = self._local[2, end]
        blocks[0, 0] = blocks[-1, -1] = 0.0
        add_blocks(profile, viscosities[:, None, None] * blocks, line.degree, near)


def _on(profile: Integers, matrices: Floats) -> Floats:
    values = np.zeros(skyline.entries(profile))
    add_blocks(profile, matrices, matrices.shape[1] - 1, values)
    return values
