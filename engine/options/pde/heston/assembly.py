"""From a mesh and a period to the linear system. Python would spend longer on these small arrays than the solve."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.fem.dilation import W, X, terms_across, terms_along
from engine.fem.line import Line, element_matrices, with_still_ends
from engine.fem.lobatto import Element
from engine.fem.mapped_line import MappedLine
from engine.jit import kernel
from engine.models.heston_generator import coefficients
from engine.models.heston_transform import Parameters
from engine.options.pde.heston.dilation import NO_DILATION
from engine.options.pde.heston.problem import HestonProblem
from engine.options.pde.periods import Period
from engine.solvers.kronecker.system import Kronecker, combine

_TANGENT_WEIGHT = 0.02  # keeps tangents from ruling the Krylov space that they share with the value


class Grid(NamedTuple):
    """A `Line` in x and a `MappedLine` in v, as a kernel takes them."""

    element: Element
    nodes: Floats
    widths: Floats
    lumped: bool
    variances: Floats
    slope: Floats
    curvature: Floats
    fade: Floats
    dilated: bool
    dilation: Floats  # at the variances


class Tangents(NamedTuple):
    """In the rate, then in the model's parameters and those of its jumps, each multiplied by its scale."""

    scales: Floats
    in_rate: bool
    in_parameters: bool


class Equation(NamedTuple):
    """Heston's generator, plus drift w_x + growth w. A `JumpOperator` has the rest of any jumps."""

    parameters: Parameters
    tilt: int
    drift: float
    growth: float


NO_TANGENTS = Tangents(np.empty(0), in_rate=False, in_parameters=False)


def grid_of(problem: HestonProblem, line: Line, variances: MappedLine) -> Grid:
    along = line.reference, line.nodes, line.widths, problem.constrained
    across = variances.nodes, variances.slope, variances.curvature, variances.fade
    return Grid(*along, *across, problem.dilation is not None, (problem.dilation or NO_DILATION).on(variances))


def tangents_of(problem: HestonProblem, *, in_parameters: bool) -> Tangents:
    model, expiry, in_rate = problem.model, problem.claim.expiry, problem.needs_rho_tangent
    scales = [model.deviation(expiry) / expiry] * in_rate
    if in_parameters:
        scales += model.parameter_scales(expiry) + (problem.jumps.parameter_scales(expiry) if problem.jumps else [])
    return Tangents(_TANGENT_WEIGHT * np.array(scales), in_rate, in_parameters)


def equation_of(problem: HestonProblem, period: Period) -> Equation:
    frame, jumps = problem.frame, problem.jumps
    drift = -frame.peak_speed if frame.moving else period.rate - period.dividend_yield
    growth = frame.tilt * drift - period.rate - problem.implicit_jump_rate
    return Equation(problem.model.parameters, frame.tilt, float(drift + (jumps.drift if jumps else 0)), float(growth))


@kernel
def system_of(grid: Grid, equation: Equation, tangents: Tangents, reverse: bool) -> Kronecker:
    """With the nodes in x in `reverse` order, if asked."""
    of_model = coefficients(equation.parameters, grid.variances, grid.fade, equation.tilt)
    own = np.zeros((1 + len(tangents.scales), *of_model.shape[1:]))
    for node in range(len(grid.variances)):
        for row in range(own.shape[1]):
            own[0, row, node] = of_model[0, row, node]
            for parameter in range(1, len(of_model) * tangents.in_parameters):
                operator = tangents.in_rate + parameter
                own[operator, row, node] = tangents.scales[operator - 1] * of_model[parameter, row, node]
        own[0, W, node], own[0, X, node] = equation.growth, own[0, X, node] + equation.drift
        if tangents.in_rate:
            own[1, W, node], own[1, X, node] = (equation.tilt - 1) * tangents.scales[0], tangents.scales[0]
    first, others = terms_across(own, grid.slope, grid.curvature, grid.dilation)
    along = matrices_along(grid)
    for term in range(len(along) * reverse):  # reversing the flat array reverses the elements, tests and trials
        flat = along[term].reshape(along[term].size)
        for index in range(len(flat) // 2):
            flat[index], flat[-1 - index] = flat[-1 - index], flat[index]
    return combine(along, first, grid.slope, others)


@kernel
def matrices_along(grid: Grid) -> Floats:
    element = grid.element
    mass = element.lumped_mass if grid.lumped else element.mass
    along = element_matrices(grid.widths, mass, element.convection, element.stiffness)
    if grid.dilated:
        along = terms_along(along, grid.nodes, element.weights, element.derivative)
    return with_still_ends(along, grid.widths, element.weights)
