"""The chance of each price and inventory, carried forward under the best policy.

It gives the expected inventory, and the deltas: as the policy is optimal, a small change in a month's prices changes
the value only through the gas that is already planned to trade then.
"""

import numpy as np

from engine.arrays import Floats, Integers
from engine.fem.line import Line
from engine.jit import kernel
from engine.schema.storage.market import INSTANT
from engine.schema.storage.result import MonthDelta
from engine.solvers.line.five_bands import implicit_step
from engine.storage.decisions import decide
from engine.storage.interpolation import cell_of
from engine.storage.inventory_axis import AT, BOUGHT, InventoryAxis, fitted_inventories, stations_at
from engine.storage.price_axis import derivative_bands
from engine.storage.replay import Stage
from engine.storage.scheme import Scheme

_LEVEL = 5  # 256 cells or more, since sharing a mass between two nodes spreads it


class Exposure:
    """Follow every stage in order. `inventory` is the mean at each time; `sales`, each stage's cash from gas."""

    def __init__(self, scheme: Scheme) -> None:
        self._prices, self._timeline, lease = scheme.prices, scheme.timeline, scheme.timeline.lease
        self._axis = InventoryAxis(scheme.timeline, fitted_inventories(lease, _LEVEL), follow_kinks=True)
        self._is_certain = len(self._prices.nodes) == 1
        self._at, self._time = np.array([lease.inventory]), 0.0
        self._mass = (self._prices.nodes == 1.0).astype(float)[:, None]
        self.inventory = np.full(scheme.timeline.count + 1, lease.inventory)
        self.sales = np.zeros(scheme.timeline.count)

    def follow(self, stage: Stage) -> None:
        timeline, lease, number = self._timeline, self._timeline.lease, stage.number
        self._wait_until(timeline.decisions[number])
        if len(self._at) == 1:
            stations = stations_at(lease, timeline.period(number).pumps, self._at, timeline.span(number))
        else:
            stations = self._axis.stations(number)
        prices = timeline.worths[number] * self._prices.nodes
        tariff = lease.tariff(timeline.discounts[number])
        targets = np.empty_like(self._mass)
        decide(stage.ahead, stage.nodes, stations, prices, tariff, True, targets)
        self._at = targets[0] if self._is_certain else self._axis.nodes(number + 1)
        self._mass, self.sales[number] = _carry(self._mass, stations, targets, self._at, prices, tariff.sold)
        if lease.noise:
            self._diffuse_inventory(timeline.span(number))
        self.inventory[number + 1] = self._mass.sum(axis=0) @ self._at
        if number + 1 == timeline.count:
            self._wait_until(lease.horizon)
            self.sales[number] += (self._mass * lease.final_values(self._prices.nodes, self._at)).sum()

    def deltas(self) -> tuple[MonthDelta, ...]:
        timeline, lease, months = self._timeline, self._timeline.lease, []
        edges = np.searchsorted(timeline.times, np.append(lease.month_starts, lease.horizon) - 2 * INSTANT)
        for first, last in zip(edges[:-1], [*edges[1:-1], timeline.count], strict=True):
            if last > max(first, timeline.opening):
                start = timeline.times[first]
                spans = np.diff(timeline.times[first : last + 1])
                forward = np.average(lease.process.forward(timeline.decisions[first:last]), weights=spans)
                month = MonthDelta(
                    start=start,
                    end=timeline.times[last],
                    start_date=lease.request.market.date_at(start),
                    forward=float(f"{forward:.12g}"),
                    delta=lease.money * self.sales[first:last].sum() / forward + 0.0,
                    inventory=self.volumes(np.array([last]))[0],
                )
                months.append(month)
        return tuple(months)

    def volumes(self, times: Integers) -> list[float]:
        """The expected inventory, less the trace by which quadratic elements can carry it past a limit."""
        shares = np.clip(self.inventory[times], self._timeline.lowest[times], self._timeline.highest[times])
        volumes: list[float] = (self._timeline.lease.facility.capacity * shares.round(10)).tolist()
        return volumes

    def _wait_until(self, time: float) -> None:
        self._mass = self._prices.between(self._mass, self._time, time, transposed=True)
        self._time = time

    def _diffuse_inventory(self, span: float) -> None:
        diffusion = self._timeline.lease.noise * self._at * (1 - self._at)
        bands = diffusion[:, None] * derivative_bands(Line(self._at, 1))[1]
        self._mass = implicit_step(bands, span, 1, True, self._mass.T.copy()).T.copy()


@kernel
def _carry(
    mass: Floats, stations: Floats, targets: Floats, nodes: Floats, prices: Floats, sold: float
) -> tuple[Floats, float]:
    """Each mass moved to its target and shared between the nodes on either side; and the worth of the net sales."""
    carried = np.zeros((len(prices), len(nodes)))
    sales = 0.0
    last = len(nodes) - 1
    for row in range(len(prices)):
        cell = 0
        for station in range(stations.shape[1]):
            target, weight = targets[row, station], mass[row, station]
            moved = target - stations[AT, station]
            sales -= weight * prices[row] * moved * (stations[BOUGHT, station] if moved > 0 else sold)
            cell = cell_of(nodes, target, cell)
            right = min(cell + 1, last)
            share = (target - nodes[cell]) / (nodes[right] - nodes[cell]) if last else 0.0
            carried[row, cell] += weight * (1 - share)
            carried[row, right] += weight * share
    return carried, sales
