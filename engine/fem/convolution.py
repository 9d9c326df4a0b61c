"""Galerkin matrices of u -> k * u'' on a line, for kernels k that may be singular at zero and vanish past a reach.

The entry for test function v and trial function u is minus the integral of v'(x) u'(y) k(y - x), so u counts as
constant outside the line. A pair of elements is a square in (x, y), which the level lines of y - x through its corners
cut into three pieces. Across each piece the rest of the integrand is a polynomial, so the quadrature is exact.
"""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from engine.arrays import Floats, Integers
from engine.fem.line import Line
from engine.fem.lobatto import element, gauss_rule
from engine.fem.panels import POINTS, Panels, monomials_of
from engine.jit import kernel
from engine.solvers.skyline import matrix as skyline
from engine.solvers.skyline.matrix import ORIGIN, STOP

FLOPS_PER_PAIR = 2e5  # of elements, in the coin of the dense kernels


def convolution(line: Line, profile: Integers, panels: Panels, kernels: Floats) -> Floats:
    """The values on the profile for each table of `kernels`, which is (kernels, y < x or y > x, panels, POINTS)."""
    values = np.zeros((len(kernels), skyline.entries(profile)))
    coefficients = panels.monomials(kernels).reshape(2 * len(kernels), -1, POINTS)
    _add_pairs(line.vertices, profile, panels.edges, coefficients, *_rules(line.degree), values)
    return values


@cache
def _rules(degree: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The shapes' slopes in monomials, Gauss rules along and across a piece, and the monomials of the one across."""
    slopes = polynomial.polyder(monomials_of(element(degree).nodes), scl=2)
    across = np.array(gauss_rule(degree + POINTS // 2))
    return np.ascontiguousarray(slopes), np.array(gauss_rule(degree)), across, monomials_of(across[0])


@kernel
def _add_pairs(
    vertices: Floats,
    profile: Integers,
    edges: Floats,
    coefficients: Floats,
    slopes: Floats,
    along: Floats,
    across: Floats,
    monomials: Floats,
    values: Floats,
) -> None:
    degree = len(slopes)
    blocks, moments = np.empty((len(coefficients), degree, degree)), np.empty((len(coefficients), len(monomials)))
    scratch = np.empty((degree + 1, max(degree, len(monomials))))
    for left in range(len(vertices) - 1):
        for right in range(left, (profile[STOP, left * degree] - 1) // degree):
            first, second = vertices[left + 1] - vertices[left], vertices[right + 1] - vertices[right]
            short = min(first, second)
            long = max(first, second)
            gap = vertices[right] - vertices[left + 1]
            s, t = short / first, short / second
            # The ends of the level lines that bound the pieces, as (x, y, x, y) in the two elements' own coordinates.
            lines = ((1.0, 0.0, 1.0, 0.0), (1 - s, 0.0, 1.0, t), (0.0, 1 - t, s, 1.0), (0.0, 1.0, 0.0, 1.0))
            starts, lengths = (gap, gap + short, gap + long), (short, long - short, short)
            blocks[:] = 0.0
            for piece in range(2 if left == right else 0, 3):
                if lengths[piece] > 0:
                    _kernel_moments(edges, coefficients, across, starts[piece], lengths[piece], moments)
                    _add_piece(
                        lines[piece], lines[piece + 1], piece, along, across, monomials, moments, blocks, scratch
                    )
            _scatter(profile, slopes, blocks, -1 / long, left * degree, right * degree, values, scratch)


@kernel
def _kernel_moments(
    edges: Floats, coefficients: Floats, rule: Floats, start: float, length: float, moments: Floats
) -> None:
    """Of each kernel from `start` over `length`, against the powers of a coordinate that runs from -1 to 1."""
    moments[:] = 0.0
    panel, low = np.searchsorted(edges, start, "right") - 1, 0.0
    while low < 1 and panel < len(edges) - 1:
        high = min((edges[panel + 1] - start) / length, 1.0)
        stretch = 2 / (edges[panel + 1] - edges[panel])
        for point in range(rule.shape[1]):
            share = low + (high - low) * rule[0, point]
            local = (start - edges[panel] + share * length) * stretch - 1
            for index in range(len(coefficients)):
                value = 0.0
                for power in range(POINTS - 1, -1, -1):
                    value = value * local + coefficients[index, panel, power]
                value *= (high - low) * length * rule[1, point]
                for power in range(moments.shape[1]):
                    moments[index, power] += value
                    value *= 2 * share - 1
        panel, low = panel + 1, high


@kernel
def _add_piece(
    near: tuple[float, float, float, float],
    far: tuple[float, float, float, float],
    piece: int,
    along: Floats,
    across: Floats,
    monomials: Floats,
    moments: Floats,
    blocks: Floats,
    products: Floats,
) -> None:
    """Add the integrals of each kernel times x^m y^n, over the piece between two level lines."""
    degree = blocks.shape[1]
    for line in range(across.shape[1]):
        share = across[0, line]
        products[:] = 0.0
        for point in range(degree):
            end = along[0, point]
            x = (1 - share) * (near[0] + end * (near[2] - near[0])) + share * (far[0] + end * (far[2] - far[0]))
            y = (1 - share) * (near[1] + end * (near[3] - near[1])) + share * (far[1] + end * (far[3] - far[1]))
            in_x = along[1, point] * (share, 1.0, 1 - share)[piece]  # the line's length, over the longest
            for m in range(degree):
                term = in_x
                for n in range(degree):
                    products[m, n] += term
                    term *= 2 * y - 1
                in_x *= 2 * x - 1
        for index in range(len(blocks)):
            weight = 0.0
            for power in range(len(monomials)):
                weight += moments[index, power] * monomials[power, line]
            for m in range(degree):
                for n in range(degree):
                    blocks[index, m, n] += weight * products[m, n]


@kernel
def _scatter(
    profile: Integers, slopes: Floats, blocks: Floats, scale: float, left: int, right: int, values: Floats, half: Floats
) -> None:
    """Turn monomials into shapes. Odd blocks test on the left element, and even ones on the right."""
    degree = len(slopes)
    for index in range(len(blocks)):
        half[:] = 0.0
        for first in range(degree + 1):
            for m in range(degree):
                for n in range(degree):
                    half[first, n] += slopes[m, first] * blocks[index, m, n]
            for second in range(degree + 1):
                total = 0.0
                for n in range(degree):
                    total += half[first, n] * slopes[n, second]
                row, column = (left + first, right + second) if index % 2 else (right + second, left + first)
                values[index // 2, profile[ORIGIN, row] + column] += scale * total
