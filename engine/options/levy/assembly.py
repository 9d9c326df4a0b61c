"""The system of each period."""

from functools import partial

import numpy as np
from numpy.polynomial import legendre

from engine.arrays import Floats, Integers
from engine.fem.convolution import add_elements, profile_within
from engine.fem.line import Line
from engine.options.levy.generator import Generator, Layout
from engine.options.levy.problem import Problem
from engine.options.schedule import Period
from engine.solvers import skyline
from engine.solvers.split_system import SplitSystem

_DAMPING = 1.0  # of the top mode's viscosity, in units of an upwind scheme's on the same nodes


class Assembly:
    """The tangents are in the model's `parameters`, and then in the rate if `rho`."""

    def __init__(self, problem: Problem, line: Line, layout: Layout, parameters: tuple[str, ...], *, rho: bool) -> None:
        self.line, self._problem, self._parameters = line, problem, len(parameters)
        self._generator = Generator(problem.frame, problem.model, line, layout, parameters)
        self._local = line.weak_derivatives(lumped=problem.constrained)
        for end in (0, -1):  # with only a lumped mass in its row, a far end evolves with no x-derivatives
            self._local[:, end, end] = 0.0
            self._local[0, end, end, end] = line.widths[end] * line.reference.weights[end]
        self._mass = _on(layout.profile, self._local[0])
        narrow = profile_within(line, 0.0)
        self._mass_product = partial(skyline.product, narrow, _on(narrow, self._local[0]))
        self._derivatives = list(self._generator.near[1:])
        if rho:
            self._derivatives.append(_on(layout.profile, (problem.frame.tilt - 1) * self._local[0] + self._local[1]))
        self._frequencies = 2 * line.degree / line.widths
        self._symbols = problem.model.symbol(self._frequencies - 1j * problem.frame.tilt)

    @property
    def tangents(self) -> int:
        return len(self._derivatives)

    def system(self, period: Period) -> SplitSystem:
        """The model's generator plus drift w_x + (tilt drift - rate) w."""
        generator, drift = self._generator, self._problem.drift(period)
        local = (self._problem.frame.tilt * drift - period.rate) * self._local[0] + drift * self._local[1]
        near = generator.near[0].copy()
        add_elements(generator.profile, local + self._viscosity(drift), near)
        remote = self._remote if generator.is_split else None
        return SplitSystem(generator.profile, [near, *self._derivatives], remote, self._mass, self._mass_product)

    def _remote(self, operator: int, field: Floats) -> Floats:
        return self._generator.remote(operator, field) if operator <= self._parameters else np.zeros_like(field)

    def _viscosity(self, drift: float) -> Floats:
        """Where the drift outruns what the model smooths, Galerkin's method lets node-to-node ripples travel upstream.

        This damps each element's top Legendre mode alone, which keeps the order. Beside a barrier, where w may jump, it
        damps them all; that element is tiny.
        """
        line, frequencies = self.line, self._frequencies
        speeds = np.abs(self._symbols.imag / frequencies + drift)
        viscosities = np.maximum(_DAMPING * speeds / frequencies + self._symbols.real / frequencies**2, 0.0)
        top = legendre.legval(2 * line.reference.nodes - 1, np.eye(line.degree)[-1]) @ line.reference.convection
        matrices = np.multiply.outer(-(2 * line.degree - 1) / line.widths, np.outer(top, top))
        for end, _ in self._problem.frame.barrier_values():
            matrices[end] = self._local[2, end]
        matrices[0, 0] = matrices[-1, -1] = 0.0
        damped: Floats = viscosities[:, None, None] * matrices
        return damped


def _on(profile: Integers, matrices: Floats) -> Floats:
    values = np.zeros(skyline.entries(profile))
    add_elements(profile, matrices, values)
    return values
