"""The inventory nodes at each time: a fixed mesh cut to the feasible band, with nodes that move along the kinks."""

import math
from bisect import bisect_right
from itertools import pairwise

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.schema.storage.pumps import STEP_WIDTH, Pumps
from engine.schema.storage.rates import Cavern
from engine.storage.lease import Lease
from engine.storage.timeline import Timeline

# The rows of a table of stations: an inventory, how far one stage can take it, and the gas bought per unit gained.
AT, UP, DOWN, BOUGHT = range(4)

COARSEST_CELLS = 8
_MOST_ANCHORED_LIMITS = 16
_MOST_ANCHORED_STEPS = 100
_SAME_NODE = 1e-10
_BLOCK = 128  # stages whose moving nodes are worked out together
_RUN = 16  # the most periods whose fixed nodes are worked out together


def fitted_inventories(lease: Lease, level: int) -> Floats:
    """A mesh with nodes where the value has a standing kink or jump. Each level halves every cell."""
    steps = {step for period in lease.periods for step in period.pumps.steps}
    steps = steps if len(steps) <= _MOST_ANCHORED_STEPS else set()
    limits = {bound.level for period in lease.periods for bound in (*period.during, *period.closing)}
    anchors = {0.0, 1.0, lease.inventory, lease.target or 0.0, *steps}
    if len(limits) <= _MOST_ANCHORED_LIMITS:
        anchors |= {min(limit, 1.0) for limit in limits}
    # A cavern empties as a square root, so its mesh is even in I + sqrt(I).
    rates = lease.facility.rates, *(change.rates for change in lease.facility.rate_changes)
    root = float(any(isinstance(kind, Cavern) for kind in rates))
    pieces = [np.array(list(anchors))]
    for low, high in pairwise(anchor + root * math.sqrt(anchor) for anchor in sorted(anchors)):
        if high - low > 1e-5:
            even = np.linspace(low, high, math.ceil((high - low) / (1 + root) * COARSEST_CELLS) * 2**level + 1)[1:-1]
            pieces.append((np.sqrt(even + root / 4) - root / 2) ** 2)
    return np.unique(np.concatenate([*pieces, [max(step - STEP_WIDTH, 0.0) for step in steps if lease.daily]]))


def stations_at(lease: Lease, pumps: Pumps, inventories: Floats, span: float | Floats) -> Floats:
    """(4, ...) for inventories of any shape, which the spans must broadcast to."""
    injection, withdrawal, _ = pumps
    bought = lease.bought(injection.mean_speed(inventories, span))
    return np.array([inventories, injection.reach(inventories, span), withdrawal.reach(inventories, span), bought])


class InventoryAxis:
    def __init__(self, timeline: Timeline, mesh: Floats, *, follow_kinks: bool) -> None:
        self.timeline, self.mesh, self._follow_kinks = timeline, mesh, follow_kinks
        self._block, self._time = range(0), -1
        self._runs = _runs(timeline)
        self._run = -1

    def nodes(self, time: int) -> Floats:
        """At `timeline.times[time]`."""
        nodes: Floats = self.stations(time)[AT]
        return nodes

    def stations(self, time: int) -> Floats:
        """(4, nodes) for the stage that starts then."""
        if time != self._time:
            if time not in self._block:
                self._prepare(time)
            row = time - self._block.start
            self._stations = merge_stations(self._fixed[self._table_of[row]], self._moving[row])
            self._time = time
        return self._stations

    def _prepare(self, time: int) -> None:
        """The moving stations of the block of stages that holds this one, and the fixed stations of its run."""
        timeline = self.timeline
        run = bisect_right(self._runs, time) - 1
        start, end = self._runs[run], self._runs[run + 1]
        pumps = timeline.period(start).pumps
        if run != self._run:
            self._run = run
            self._spans = timeline.spans[timeline.period_of[np.minimum(np.arange(start, end), timeline.count - 1)]]
            _, distinct, self._tables = np.unique(self._spans.round(14), return_index=True, return_inverse=True)
            self._fixed = self._tabulate(pumps, np.tile(self.mesh, (len(distinct), 1)), self._spans[distinct])
        first = start + (time - start) // _BLOCK * _BLOCK
        self._block = range(first, min(first + _BLOCK, end))
        rows, within = slice(first, self._block.stop), slice(first - start, self._block.stop - start)
        lowest, highest = timeline.lowest[rows, None], timeline.highest[rows, None]
        kinks = np.sort(np.clip(timeline.kinks[rows], lowest, highest)) if self._follow_kinks else lowest
        self._moving = self._tabulate(pumps, np.concatenate([lowest, kinks, highest], axis=1), self._spans[within])
        self._table_of = self._tables[within].tolist()

    def _tabulate(self, pumps: Pumps, inventories: Floats, spans: Floats) -> Floats:
        """(rows, 4, nodes), from a row of inventories for each span."""
        stations = stations_at(self.timeline.lease, pumps, inventories, spans[:, None])
        return np.ascontiguousarray(stations.swapaxes(0, 1))


def _runs(timeline: Timeline) -> list[int]:
    """The first time of each run of periods that have the same pumps, and then one past the horizon."""
    periods, starts = timeline.lease.periods, [0]
    for index, period in enumerate(periods):
        if period.pumps is not periods[starts[-1]].pumps or index - starts[-1] == _RUN:
            starts.append(index)
    return [*timeline.firsts[starts].tolist(), timeline.count + 1]


@kernel
def merge_stations(fixed: Floats, moving: Floats) -> Floats:
    """The moving stations, and in order among them the fixed ones between the first and the last."""
    merged = np.empty((4, fixed.shape[1] + moving.shape[1]))
    count = 0
    waiting = 0
    for index in range(moving.shape[1]):
        while waiting < fixed.shape[1] and fixed[AT, waiting] < moving[AT, index] - _SAME_NODE:
            if count > 0 and fixed[AT, waiting] > merged[AT, count - 1] + _SAME_NODE:
                for row in range(4):
                    merged[row, count] = fixed[row, waiting]
                count += 1
            waiting += 1
        if count == 0 or moving[AT, index] > merged[AT, count - 1] + _SAME_NODE:
            for row in range(4):
                merged[row, count] = moving[row, index]
            count += 1
    return merged[:, :count].copy()
