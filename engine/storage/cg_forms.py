"""The storage equation on triangles in (price ratio, inventory), with time running back from the horizon:

    V_t = D V_yy + drift V_y + N V_ii + max(0, injection (V_i - unit cost), withdrawal (unit proceeds - V_i))

D fades over the outermost elements and N at empty and full, and every flow points inwards, so no edge has a condition.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron

from engine.arrays import Floats
from engine.fem.line import Line
from engine.fem.triangles.assembly import volume_matrices
from engine.fem.triangles.edge_stabilisation import edge_stabilisation
from engine.fem.triangles.equation import Equation, Values
from engine.fem.triangles.mesh import TriangleMesh
from engine.fem.triangles.space import Space
from engine.jit import kernel
from engine.schema.storage.pumps import Pumps
from engine.storage.lease import Lease, Tariff
from engine.storage.price_axis import PriceAxis, derivative_bands
from engine.storage.scheme import Design


class Forms:
    """mass V' + (operator + pull x lever + weight x stabilisation) V = mass trading(V).

    The nodes form a grid, and are numbered as a field (price nodes, inventories) is laid out.
    """

    def __init__(self, lease: Lease, design: Design, prices: PriceAxis) -> None:
        self._lease, self._vertices, self._prices = lease, design.vertices, prices
        self._space = Space(TriangleMesh.rectangle(design.vertices, design.inventories), design.degree, continuous=True)
        self._order = np.lexsort(self._space.nodes[::-1])
        line = Line(design.inventories, design.degree)
        self.inventories = line.nodes
        self._slopes = np.ascontiguousarray(derivative_bands(line)[0].T)
        moving = Equation(self._diffusion, self._convection, lambda y, i: 0.0)
        pulling = Equation(lambda y, i: (0.0, 0.0, 0.0), lambda y, i: (-lease.process.lever(y), 0.0), lambda y, i: 0.0)
        self.mass, self.operator = map(self._on_grid, volume_matrices(self._space, moving))
        self.lever = self._on_grid(volume_matrices(self._space, pulling)[1])

    def stabilisation(self, pumps: Pumps, pull: float) -> csr_array:
        def fastest(y: Floats, i: Floats) -> tuple[Values, Values]:
            return 0.0, np.maximum(pumps.injection.speed(i), pumps.withdrawal.speed(i))

        def drifting(y: Floats, i: Floats) -> tuple[Values, Values]:
            return self._drift(y) + pull * self._lease.process.lever(y), 0.0

        return self._on_grid(edge_stabilisation(self._space, (fastest, drifting)))

    def limits(self, pumps: Pumps) -> Floats:
        """(3, inventories): both speeds, and the gas bought per unit gained."""
        rising = pumps.injection.speed(self.inventories)
        falling = pumps.withdrawal.speed(self.inventories)
        limits = np.array([rising, falling, self._lease.bought(rising)])
        limits[0, -1] = limits[1, 0] = 0.0
        return limits

    def trading(self, field: Floats, limits: Floats, worth: float, tariff: Tariff) -> Floats:
        return _trading(field, self._slopes, limits, worth * self._prices.nodes, tariff)

    def _on_grid(self, matrix: csr_array) -> csr_array:
        """Renumbered, and with the rows at empty and full replaced by the form's restriction to the price alone.

        No noise or smoothing may move gas through a wall. Where it does, the capacity errs by a share of an element.
        """
        matrix = matrix[self._order][:, self._order]
        rows = eye_array(len(self._prices.nodes))
        walls = np.zeros(len(self.inventories))
        walls[[0, -1]] = 1.0
        spread = kron(rows, np.ones((len(walls), 1)), "csr")
        inner = kron(rows, diags_array(1 - walls), "csr") @ matrix
        return csr_array(inner + kron(spread.T @ matrix @ spread, diags_array(walls), "csr"))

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
        in_price = self._lease.process.sigma**2 * y * (fade + y * slope / 2) - self._drift(y)
        return in_price, self._lease.noise * (1 - 2 * i)

    def _drift(self, ratios: Floats) -> Floats:
        drift, jumps = self._lease.process.drift(ratios), self._prices.jumps
        if jumps is not None:
            drift += np.interp(ratios, self._prices.nodes, jumps.compensation) * self._fade(ratios)[0]
        return drift


@kernel
def _trading(field: Floats, slopes: Floats, limits: Floats, prices: Floats, tariff: Tariff) -> Floats:
    """The best gain rate at each node. `slopes` is (5, inventories): the bands of the derivative along a grid line.

    At Gauss points, a path held against a wall would sit a share of an element off it, which is an error of first
    order in the capacity. At the nodes the wall is exact.
    """
    count = slopes.shape[1]
    gains, padded = np.empty_like(field), np.zeros(count + 4)
    for row in range(len(prices)):
        for node in range(count):
            padded[node + 2] = field[row * count + node]
        for node in range(count):
            marginal = 0.0
            for band in range(5):
                marginal += slopes[band, node] * padded[node + band]
            injecting = limits[0, node] * (marginal - prices[row] * limits[2, node] - tariff.injection_cost)
            withdrawing = limits[1, node] * (prices[row] * tariff.sold - tariff.withdrawal_cost - marginal)
            gains[row * count + node] = max(max(injecting, withdrawing), 0.0)
    return gains
