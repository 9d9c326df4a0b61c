"""Folstad's chapter 3: upwind differences, implicit in price and explicit in inventory. Monotone, and first order."""

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.solvers.refinement import Levels
from engine.storage.decisions import NO_TARGETS, decide
from engine.storage.inventory_axis import (
    AT,
    BOUGHT,
    COARSEST_CELLS,
    DOWN,
    UP,
    InventoryAxis,
    merge_stations,
    stations_at,
)
from engine.storage.lease import Lease, Tariff
from engine.storage.price_axis import CERTAIN, PriceAxis, price_vertices
from engine.storage.scheme import FLOPS_PER_CALL, Design, Scheme, price_step_work
from engine.storage.substeps import explicit_steps, substeps_of
from engine.storage.timeline import Timeline


class Upwind(Scheme):
    """Levels are (price, inventory). The time step follows the second."""

    gains = (2.0, 2.0)

    def __init__(self, lease: Lease, design: Design, timeline: Timeline | None = None) -> None:
        self.timeline = timeline or Timeline(lease, design.counts)
        self.prices = PriceAxis(lease.process, design.vertices, 1, upwind=True)
        self.inventories = InventoryAxis(self.timeline, design.inventories, follow_kinks=False)
        self.clock, self._substeps = self.timeline.times, design.substeps

    def step(self, stage: int, later: Floats) -> Floats:
        lease, period = self.timeline.lease, self.timeline.period(stage)
        span, substeps = substeps_of(self.timeline, stage, self._substeps)
        nodes = self.inventories.nodes(stage + 1)
        edges = self._edges(stage, span, len(substeps))
        fixed = stations_at(lease, period.pumps, self.inventories.mesh, span)
        moving = stations_at(lease, period.pumps, edges, span)
        for index, (pull, worth, tariff) in enumerate(substeps):
            stations = merge_stations(fixed, np.ascontiguousarray(moving[:, index]))
            prices = worth * self.prices.nodes
            if nodes[0] == edges[index, 0] and nodes[-1] == edges[index, 1]:
                later = _explicit_step(later, stations, prices, tariff)
            else:  # a limit moves the end nodes, and the same differences are taken by linear interpolation
                later = decide(later, nodes, stations, prices, tariff, False, NO_TARGETS)
            later, nodes = self.prices.step(later, span, pull), stations[AT]
        return later

    def _edges(self, stage: int, span: float, count: int) -> Floats:
        """(substeps, 2): the feasible band at the start of each substep, latest first."""
        timeline, pumps = self.timeline, self.timeline.period(stage).pumps
        lowest = pumps.injection.origins(timeline.lowest[stage + 1 : stage + 2], span, count)
        highest = pumps.withdrawal.origins(timeline.highest[stage + 1 : stage + 2], span, count)
        band = timeline.period(stage).during
        edges: Floats = np.clip(np.concatenate([lowest, highest], axis=1), band.floor.level, band.ceiling.level)
        edges[-1] = timeline.lowest[stage], timeline.highest[stage]
        return edges

    @staticmethod
    def first_levels(lease: Lease) -> Levels:
        return 2 if lease.process.spread else 0, 2

    @classmethod
    def plan_design(cls, lease: Lease, levels: Levels) -> Design:
        return cls.design(lease, (min(levels[0], 3), min(levels[1], 4)))

    @staticmethod
    def design(lease: Lease, levels: Levels) -> Design:
        vertices = price_vertices(lease.process, 8, levels[0]) if lease.process.spread else CERTAIN
        inventories = np.linspace(0, 1, COARSEST_CELLS * 2 ** levels[1] + 1)
        return Design(vertices, inventories, *explicit_steps(lease, 1 / COARSEST_CELLS, levels[1]), 1)

    @staticmethod
    def work(lease: Lease, design: Design) -> float:
        columns = len(design.inventories)
        stages = int(design.counts.sum()) * (20 * FLOPS_PER_CALL + 3000 * columns)
        steps = design.time_steps * (300 * columns + FLOPS_PER_CALL)
        return stages + steps + price_step_work(lease, design, columns, 25)


@kernel
def _explicit_step(later: Floats, stations: Floats, prices: Floats, tariff: Tariff) -> Floats:
    """V + dt max(0, injection x (D+ V - unit cost), withdrawal x (unit proceeds - D- V)), the thesis's (3.7).

    A cell that a limit has cut short caps the move, which keeps the CFL condition there too.
    """
    cells = stations.shape[1] - 1
    values, slopes = np.empty_like(later), np.zeros(cells + 2)
    rises, falls, inverses = np.zeros(cells + 1), np.zeros(cells + 1), np.zeros(cells + 1)
    for cell in range(cells):
        width = stations[AT, cell + 1] - stations[AT, cell]
        rises[cell] = min(stations[UP, cell] - stations[AT, cell], width)
        falls[cell + 1] = min(stations[AT, cell + 1] - stations[DOWN, cell + 1], width)
        inverses[cell] = 1 / width
    for row in range(len(prices)):
        price, ahead, own, bought = prices[row], later[row], values[row], stations[BOUGHT]
        proceeds = price * tariff.sold - tariff.withdrawal_cost
        for cell in range(cells):
            slopes[cell + 1] = (ahead[cell + 1] - ahead[cell]) * inverses[cell]
        for node in range(cells + 1):
            injecting = rises[node] * (slopes[node + 1] - price * bought[node] - tariff.injection_cost)
            own[node] = ahead[node] + max(max(injecting, falls[node] * (proceeds - slopes[node])), 0.0)
    return values
