"""The manufactured solution of Chen, Burkardt and Gunzburger: exp(-t) cos(pi x) cos(pi v) under Heston's operator."""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.fem.triangles.galerkin import discretise, project
from engine.fem.triangles.interior_penalty import Form
from engine.fem.triangles.mesh import TriangleMesh
from engine.fem.triangles.reference import shape_slopes, shape_values, triangle_rule
from engine.fem.triangles.space import Space
from engine.models.heston import HestonDynamics
from engine.solvers.sparse import theta

MODEL = HestonDynamics(v0=0.25, kappa=1.0, theta=0.09, sigma=0.4, rho=-0.7)
RATE = 0.05
YIELD = 0.01
SPAN = 0.25


def exact(time: float, x: Floats, v: Floats) -> Floats:
    return math.exp(-time) * np.cos(np.pi * x) * np.cos(np.pi * v)


def gradient(time: float, x: Floats, v: Floats) -> Floats:
    parts = np.sin(np.pi * x) * np.cos(np.pi * v), np.cos(np.pi * x) * np.sin(np.pi * v)
    return -np.pi * math.exp(-time) * np.stack(parts, axis=-1)


def source(time: float, x: Floats, v: Floats) -> Floats:
    """From the equation as Heston wrote it, so that it also checks our divergence form."""
    _, kappa, level, sigma, rho = MODEL
    in_x, in_v = np.moveaxis(gradient(time, x, v), -1, 0)
    mixed = np.pi**2 * math.exp(-time) * np.sin(np.pi * x) * np.sin(np.pi * v)
    decay = RATE - 1 + np.pi**2 * v * (1 + sigma**2) / 2
    drift = (RATE - YIELD - v / 2) * in_x + kappa * (level - v) * in_v
    return decay * exact(time, x, v) - rho * sigma * v * mixed - drift


EQUATION = replace(MODEL.divergence_form(0, RATE - YIELD, RATE, 1.0), dirichlet=exact, source=source)


def unit_square(method: str, degree: int, cells: int) -> Space:
    axis = np.linspace(0, 1, cells + 1)
    return Space(TriangleMesh.rectangle(axis, axis, rising=False), degree, continuous=method == "cg")


def solve(space: Space, scheme: theta.Scheme, steps: int, form: Form = "symmetric", *, nodal: bool = False) -> Floats:
    """From the L2 projection of the exact solution, or from its `nodal` values, as the paper's figures are."""
    system = discretise(space, EQUATION, form)
    field = exact(0.0, *space.nodes) if nodal else project(space, system, exact(0.0, *space.quadrature_points))
    for step in theta.march(system, field, np.linspace(0, SPAN, steps + 1), scheme):
        field = step.field
    return field


def norms(space: Space, field: Floats, *, of_error: bool = True) -> Floats:
    """In L2 and the H1 seminorm: of the field less the exact solution at the end, or of the field itself."""
    mesh = space.mesh
    points, weights = triangle_rule(5)
    local = field[space.unknowns]
    values = local @ shape_values(space.degree, points).T - of_error * exact(SPAN, *mesh.points(points))
    slopes = np.einsum("ts,qsk->tqk", local, shape_slopes(space.degree, points)) @ mesh.slopes
    slopes -= of_error * gradient(SPAN, *mesh.points(points))
    return np.sqrt([mesh.areas @ squares @ weights for squares in (values**2, (slopes**2).sum(axis=2))])
