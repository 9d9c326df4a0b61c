import numpy as np
import pytest

from engine.fem.grading import Focus, graded_vertices
from engine.fem.line import Line
from engine.fem.lobatto import element
from engine.fem.mapped_line import MappedLine, Stretch
from engine.fem.recovery import recover, smoothed_derivatives


@pytest.mark.parametrize("degree", [1, 3, 4, 12])
def test_element_matrices_integrate_monomials_exactly(degree):
    reference = element(degree)
    top = reference.nodes**degree
    assert top @ reference.mass @ top == pytest.approx(1 / (2 * degree + 1))
    assert top @ reference.convection @ top == pytest.approx(1 / 2)
    assert top @ reference.stiffness @ top == pytest.approx(degree**2 / (2 * degree - 1))


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_projection_converges_at_order_degree_plus_one(degree):
    errors = []
    for elements in (16, 32):
        line = Line(np.linspace(0, 3, elements + 1), degree)
        points, weights = line.quadrature(degree + 3)
        exact = np.sin(2 * points)[:, None]
        errors.append(np.sqrt(weights @ (line.evaluate(line.project(points, weights, exact), points) - exact) ** 2)[0])
    assert np.log2(errors[0] / errors[1]) == pytest.approx(degree + 1, abs=0.15)


def test_every_level_refines_every_stretch_and_keeps_the_anchors():
    anchors, foci = [-3.0, 0.0, 0.001], [Focus(0.0, 0.1)]
    meshes = [graded_vertices(anchors, foci, level) for level in range(6)]
    assert all(set(anchors) <= set(mesh) and (np.diff(mesh) > 0).all() for mesh in meshes)
    assert (np.diff([[(mesh < 0).sum(), (mesh > 0).sum()] for mesh in meshes], axis=0) > 0).all()


def test_mapped_line_differentiates_spectrally_and_has_a_node_on_its_centre():
    line = MappedLine(Stretch(2.0, 0.05, 0.04, 6.0).with_node_at_centre(39), 39)
    root = np.sqrt(line.nodes + 0.05)
    assert np.abs(line.nodes - 0.04).min() < 1e-12
    assert line.slope @ root == pytest.approx(0.5 / root, rel=1e-7)
    assert line.curvature @ root == pytest.approx(-0.25 / root**3, rel=1e-5)
    assert line.interpolation(np.array([0.31])) @ root == pytest.approx([0.6])


def test_recovery_does_not_reach_across_a_fence():
    nodes = np.linspace(-1, 1, 41)
    values, fences, points = np.maximum(nodes, 0) ** 2, nodes <= 0, np.array([0.02])
    assert recover(nodes, values[:, None].copy(), fences, points, 6)[:, 0, 0] == pytest.approx([0.0004, 0.04, 2])
    assert smoothed_derivatives(nodes, values, fences, points, 0.3)[:, 0] == pytest.approx([0.04, 2])
