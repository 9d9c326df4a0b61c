"""The storage equation on triangles in (price ratio, inventory), with time running back from the horizon:

    V_t = D V_yy + drift V_y + N V_ii + max(0, injection (V_i - unit cost), withdrawal (unit proceeds - V_i))

D fades over the outermost elements and N at empty and full, and every flow points inwards, so no edge has a condition.
"""

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Floats, Integers
from engine.fem.triangles.assembly import volume_matrices
from engine.fem.triangles.edge_stabilisation import edge_stabilisation
from engine.fem.triangles.equation import Equation, Values
from engine.fem.triangles.mesh import TriangleMesh
from engine.fem.triangles.reference import shape_slopes, shape_values
from engine.fem.triangles.space import Space
from engine.jit import kernel
from engine.schema.storage.pumps import Pumps
from engine.storage.lease import Lease, Tariff
from engine.storage.price_axis import PriceAxis
from engine.storage.scheme import Design


class Forms:
    """mass V' + (operator + pull x lever + weight x stabilisation) V = trading(V)."""

    def __init__(self, lease: Lease, design: Design, prices: PriceAxis) -> None:
        self._lease, self._vertices, self._prices = lease, design.vertices, prices
        self._taper = float(np.diff(design.inventories).min()) / design.degree
        mesh = TriangleMesh.rectangle(design.vertices, design.inventories)
        self.space = space = Space(mesh, design.degree, continuous=True)
        self.mass, self.operator = volume_matrices(space, Equation(self._diffusion, self._convection, lambda y, i: 0.0))
        pulling = Equation(lambda y, i: (0.0, 0.0, 0.0), lambda y, i: (-lease.process.lever(y), 0.0), lambda y, i: 0.0)
        self.lever = volume_matrices(space, pulling)[1]
        self._shapes = shape_values(design.degree, space.rule_points) * space.rule_weights[:, None]
        self._slopes = np.einsum(
            "qsk,tk->tqs", shape_slopes(design.degree, space.rule_points), mesh.slopes[..., 1]
        ).copy()
        self._unknowns = np.ascontiguousarray(space.unknowns)

    def stabilisation(self, pumps: Pumps, pull: float) -> csr_array:
        def fastest(y: Floats, i: Floats) -> tuple[Values, Values]:
            return 0.0, np.maximum(pumps.injection.speed(i), pumps.withdrawal.speed(i))

        def drifting(y: Floats, i: Floats) -> tuple[Values, Values]:
            return self._drift(y) + pull * self._lease.process.lever(y), 0.0

        return edge_stabilisation(self.space, (fastest, drifting))

    def limits(self, pumps: Pumps) -> Floats:
        """(4, triangles, points): the ratio, both speeds and the gas bought. A speed fades over the last node's gap."""
        (ratios, inventories), (injection, withdrawal, _) = self.space.quadrature_points, pumps
        rising = np.minimum(injection.speed(inventories), injection.fastest * (1 - inventories) / self._taper)
        falling = np.minimum(withdrawal.speed(inventories), withdrawal.fastest * inventories / self._taper)
        return np.array([ratios, rising, falling, self._lease.bought(injection.speed(inventories))])

    def trading(self, field: Floats, limits: Floats, worth: float, tariff: Tariff) -> Floats:
        return _trading(field, self._unknowns, self._slopes, self._shapes, self.space.mesh.areas, limits, worth, tariff)

    def _fade(self, ratios: Floats) -> tuple[Floats, Floats]:
        """A factor that is 1 inside and 0 at the ends, and its slope."""
        first, second, *_ = self._vertices
        *_, before, last = self._vertices
        slope = (ratios < second) / (second - first) - (ratios > before) / (last - before)
        return np.interp(ratios, [first, second, before, last], [0.0, 1.0, 1.0, 0.0]), slope

    def _diffusion(self, y: Floats, i: Floats) -> tuple[Values, Values, Values]:
        return (self._lease.process.sigma * y) ** 2 / 2 * self._fade(y)[0], 0.0, self._lease.noise * i * (1 - i)

    def _convection(self, y: Floats, i: Floats) -> tuple[Values, Values]:
        """The divergence of the diffusion, less the drift."""
        fade, slope = self._fade(y)
        return self._lease.process.sigma**2 * y * (fade + y * slope / 2) - self._drift(y), self._lease.noise * (
            1 - 2 * i
        )

    def _drift(self, ratios: Floats) -> Floats:
        drift, jumps = self._lease.process.drift(ratios), self._prices.jumps
        if jumps is not None:
            drift += np.interp(ratios, self._prices.nodes, jumps.compensation) * self._fade(ratios)[0]
        return drift


@kernel
def _trading(
    field: Floats,
    unknowns: Integers,
    slopes: Floats,
    shapes: Floats,
    areas: Floats,
    limits: Floats,
    worth: float,
    tariff: Tariff,
) -> Floats:
    """The integral against each shape of the best gain rate, which is found at each Gauss point."""
    load, local = np.zeros_like(field), np.empty(unknowns.shape[1])
    for cell in range(len(unknowns)):
        for shape in range(len(local)):
            local[shape] = field[unknowns[cell, shape]]
        for point in range(len(shapes)):
            marginal, price = 0.0, worth * limits[0, cell, point]
            for shape in range(len(local)):
                marginal += slopes[cell, point, shape] * local[shape]
            injecting = limits[1, cell, point] * (marginal - price * limits[3, cell, point] - tariff.injection_cost)
            withdrawing = limits[2, cell, point] * (price * tariff.sold - tariff.withdrawal_cost - marginal)
            gain = areas[cell] * max(max(injecting, withdrawing), 0.0)
            for shape in range(len(local)):
                load[unknowns[cell, shape]] += gain * shapes[point, shape]
    return load
