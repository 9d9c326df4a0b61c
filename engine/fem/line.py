"""Continuous Lobatto elements of one degree on an interval. A field has a row for each node."""

from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpbtrf

from engine.arrays import Floats
from engine.fem.lobatto import element, gauss_rule, shapes_at
from engine.jit import kernel

_PROBES = (0.0, -0.5, -0.25, 0.25, 0.5)


class Line:
    """The space of piecewise polynomials on the given vertices."""

    def __init__(self, vertices: Floats, degree: int) -> None:
        self.vertices = vertices
        self.degree = degree
        self.reference = element(degree)
        self.widths, self.nodes = _lay_out(vertices, self.reference.nodes)

    def weak_derivatives(self, *, lumped: bool) -> Floats:
        """Element matrices of u, u' and u'' against the test functions: (3, elements, degree + 1, degree + 1)."""
        reference = self.reference
        mass = reference.lumped_mass if lumped else reference.mass
        return element_matrices(self.widths, mass, reference.convection, reference.stiffness)

    def lumped_mass(self) -> Floats:
        return lumped_mass(self.widths, self.reference.weights)

    def quadrature(self, count: int, breaks: Floats | None = None) -> tuple[Floats, Floats]:
        """Gauss points and weights, `count` to each cell between vertices and breaks, framed by the two ends."""
        edges = self.vertices
        if breaks is not None:
            edges = np.concatenate([edges, breaks[(breaks > edges[0]) & (breaks < edges[-1])]])
            edges.sort()
        return _quadrature(edges, *gauss_rule(count))

    def probes(self, points: Floats) -> Floats:
        """A row for each point: itself, then four more within half its element's width, kept inside the interval."""
        return probes_around(self.vertices, points)

    def evaluate(self, field: Floats, points: Floats) -> Floats:
        """The field's rows at increasing points, held at its end values outside the interval."""
        return _evaluate(self.vertices, self.reference.nodes, field, points)

    def moments(self, points: Floats, weights: Floats, values: Floats) -> Floats:
        """The integrals of `values` against each shape, by a rule with increasing points. The end rows are void."""
        return _moments(self.vertices, self.reference.nodes, 0 * self.reference.mass, points, weights, values)

    def project(self, points: Floats, weights: Floats, values: Floats) -> Floats:
        """The field nearest in L2 to `values` on a quadrature, among those that share its first and last rows."""
        return self.with_moments(
            _moments(self.vertices, self.reference.nodes, self.reference.mass, points, weights, values)
        )

    def with_moments(self, moments: Floats) -> Floats:
        """In their place, the field that has these integrals against the inner shapes. The end rows stay."""
        _substitute(self._interior_mass_factor, moments)
        return moments

    @cached_property
    def _interior_mass_factor(self) -> Floats:
        factor: Floats = dpbtrf(_mass_bands(self.widths, self.reference.mass)[:, 1:-1], lower=1)[0]
        return np.ascontiguousarray(factor)


@kernel
def _lay_out(vertices: Floats, unit_nodes: Floats) -> tuple[Floats, Floats]:
    degree, cells = len(unit_nodes) - 1, len(vertices) - 1
    widths, nodes = np.empty(cells), np.empty(cells * degree + 1)
    for cell in range(cells):
        widths[cell] = vertices[cell + 1] - vertices[cell]
        for local in range(degree):
            nodes[cell * degree + local] = vertices[cell] + widths[cell] * unit_nodes[local]
    nodes[-1] = vertices[-1]
    return widths, nodes


@kernel
def lumped_mass(widths: Floats, weights: Floats) -> Floats:
    degree = len(weights) - 1
    mass = np.zeros(len(widths) * degree + 1)
    for cell in range(len(widths)):
        for local in range(degree + 1):
            mass[cell * degree + local] += widths[cell] * weights[local]
    return mass


@kernel
def _quadrature(edges: Floats, unit_points: Floats, unit_weights: Floats) -> tuple[Floats, Floats]:
    count = len(unit_points)
    points, weights = np.empty((len(edges) - 1) * count + 2), np.zeros((len(edges) - 1) * count + 2)
    points[0], points[-1] = edges[0], edges[-1]
    for cell in range(len(edges) - 1):
        width = edges[cell + 1] - edges[cell]
        for local in range(count):
            points[1 + cell * count + local] = edges[cell] + width * unit_points[local]
            weights[1 + cell * count + local] = width * unit_weights[local]
    return points, weights


@kernel
def probes_around(vertices: Floats, points: Floats) -> Floats:
    probes = np.empty((len(points), len(_PROBES)))
    for index, point in enumerate(points):
        after = min(max(np.searchsorted(vertices, point), 1), len(vertices) - 1)
        for column, share in enumerate(_PROBES):
            probe = point + share * (vertices[after] - vertices[after - 1])
            probes[index, column] = min(max(probe, vertices[0]), vertices[-1])
    return probes


@kernel
def element_matrices(widths: Floats, mass: Floats, convection: Floats, stiffness: Floats) -> Floats:
    matrices = np.empty((3, len(widths), len(mass), len(mass)))
    for cell in range(len(widths)):
        for test in range(len(mass)):
            for trial in range(len(mass)):
                matrices[0, cell, test, trial] = mass[test, trial] * widths[cell]
                matrices[1, cell, test, trial] = convection[test, trial]
                matrices[2, cell, test, trial] = -stiffness[test, trial] / widths[cell]
    return matrices


@kernel
def with_still_ends(matrices: Floats, widths: Floats, weights: Floats) -> Floats:
    """In place, leave the two end rows a lumped mass alone, so that a far end evolves with no derivatives."""
    for end in (0, -1):
        for term in range(len(matrices)):
            for trial in range(matrices.shape[3]):
                matrices[term, end, end, trial] = 0.0
        matrices[0, end, end, end] = widths[end] * weights[end]
    return matrices


@kernel
def _mass_bands(widths: Floats, mass: Floats) -> Floats:
    """LAPACK's lower band storage."""
    degree = len(mass) - 1
    bands = np.zeros((degree + 1, len(widths) * degree + 1))
    for cell in range(len(widths)):
        for trial in range(degree + 1):
            for test in range(trial, degree + 1):
                bands[test - trial, cell * degree + trial] += mass[test, trial] * widths[cell]
    return bands


@kernel
def _substitute(bands: Floats, field: Floats) -> None:
    """Solve L L^T u = b in the inner rows, for all columns at once. LAPACK would take them one by one."""
    reach = len(bands) - 1
    size = bands.shape[1]
    inner = field[1:-1]
    for row in range(size):
        for column in range(inner.shape[1]):
            inner[row, column] /= bands[0, row]
        for band in range(1, min(reach, size - 1 - row) + 1):
            for column in range(inner.shape[1]):
                inner[row + band, column] -= bands[band, row] * inner[row, column]
    for row in range(size - 1, -1, -1):
        for band in range(1, min(reach, size - 1 - row) + 1):
            for column in range(inner.shape[1]):
                inner[row, column] -= bands[band, row] * inner[row + band, column]
        for column in range(inner.shape[1]):
            inner[row, column] /= bands[0, row]


@kernel
def _evaluate(vertices: Floats, nodes: Floats, field: Floats, points: Floats) -> Floats:
    values = np.zeros((len(points), field.shape[1]))
    shapes = np.empty(len(nodes))
    cell = 0
    for index in range(len(points)):
        cell = shapes_at(vertices, nodes, points[index], cell, shapes)
        for local in range(len(nodes)):
            for column in range(field.shape[1]):
                values[index, column] += shapes[local] * field[cell * (len(nodes) - 1) + local, column]
    return values


@kernel
def _moments(vertices: Floats, nodes: Floats, mass: Floats, points: Floats, weights: Floats, values: Floats) -> Floats:
    """The end values, and between them the integrals against each test function less the ends' share."""
    degree, cells = len(nodes) - 1, len(vertices) - 1
    moments = np.zeros((cells * degree + 1, values.shape[1]))
    shapes = np.empty(degree + 1)
    cell = 0
    for index in range(len(points)):
        cell = shapes_at(vertices, nodes, points[index], cell, shapes)
        for local in range(degree + 1):
            for column in range(values.shape[1]):
                moments[cell * degree + local, column] += weights[index] * shapes[local] * values[index, column]
    for column in range(values.shape[1]):
        for local in range(degree + 1):
            share = mass[local, 0]
            moments[local, column] -= share * (vertices[1] - vertices[0]) * values[0, column]
            moments[-1 - local, column] -= share * (vertices[-1] - vertices[-2]) * values[-1, column]
        moments[0, column], moments[-1, column] = values[0, column], values[-1, column]
    return moments
