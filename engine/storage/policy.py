"""The table of trigger prices over time and inventory."""

import math

import numpy as np

from engine.arrays import Floats, Integers
from engine.schema.storage.result import Policy, Table
from engine.storage.replay import Stage
from engine.storage.scheme import Scheme
from engine.storage.timeline import Timeline, fastest
from engine.storage.triggers import TriggerFinder, marginal_values

_SECANT = 0.005  # of the capacity, either side; this passes over the small jumps that a stepped ratchet leaves
_BESIDE = 2e-6  # how far from a kink its two columns stand


class PolicyTable:
    """Follow every stage in order. `edges` are the times, by number, at which the rows begin and the last one ends."""

    def __init__(self, scheme: Scheme) -> None:
        self._timeline, self._finder = scheme.timeline, TriggerFinder(scheme)
        self._outputs = scheme.timeline.lease.request.outputs
        self.edges = _row_edges(scheme.timeline, self._outputs.policy_times)
        self._rows: list[Floats] = []
        self.regret = 0.0  # roughly the value that trigger prices cannot capture

    def follow(self, stage: Stage) -> None:
        """A row is that of its last stage, so that its inventories are those at its end."""
        timeline, number, begun = self._timeline, stage.number, self.edges[len(self._rows)]
        if number + 1 != self.edges[len(self._rows) + 1]:
            return
        at, lower, upper = _columns(stage.nodes, timeline.final_kinks[number + 1], self._outputs.policy_inventories)
        period = timeline.period(number)
        marginals = marginal_values(stage.ahead, stage.nodes, lower, upper)
        bought = timeline.lease.bought(period.pumps.injection.speed(at))
        row = self._finder.row(marginals, bought, timeline.worths[number], timeline.discounts[number])
        self._rows.append(np.array([at, row.inject_below, row.withdraw_above]))
        self.regret += row.regret * min(fastest(period) * (timeline.times[number + 1] - timeline.times[begun]), 1.0)

    def policy(self) -> Policy:
        timeline = self._timeline
        inventories, inject_below, withdraw_above = np.stack(self._rows, axis=1)
        capacity = timeline.lease.facility.capacity
        cheapest = timeline.lease.process.forward(timeline.decisions).min()
        return Policy(
            times=timeline.times[self.edges[:-1]].tolist(),
            inventories=_rounded(capacity * inventories, 1e-9 * capacity),
            inject_below=_rounded(inject_below, 1e-5 * cheapest),
            withdraw_above=_rounded(withdraw_above, 1e-5 * cheapest),
        )


def _rounded(table: Floats, precision: float) -> Table:
    """The table is most of a result's size."""
    return tuple(map(tuple, (table.round(-math.floor(math.log10(precision))) + 0.0).tolist()))


def _columns(nodes: Floats, kinks: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """Even inventories with a pair astride each kink; and the ends of their secants, none of which crosses a kink."""
    kinks = np.unique(kinks[(kinks > nodes[0] + 2 * _BESIDE) & (kinks < nodes[-1] - 2 * _BESIDE)])
    even = np.linspace(nodes[0], nodes[-1], count - 2 * len(kinks))
    at = np.sort(np.concatenate([even, kinks - _BESIDE, kinks + _BESIDE]))
    walls = np.concatenate([nodes[:1], kinks, nodes[-1:]])
    piece = kinks.searchsorted(at)
    return at, np.maximum(at - _SECANT, walls[piece]), np.minimum(at + _SECANT, walls[piece + 1])


def _row_edges(timeline: Timeline, most: int) -> Integers:
    """Every stage if there is room; else a choice even in time, with the start of each period if those are few."""
    if timeline.count - timeline.opening <= most:
        return np.arange(timeline.opening, timeline.count + 1)
    changes = timeline.firsts[(timeline.firsts > timeline.opening) & (timeline.firsts < timeline.count)]
    changes = changes if 2 * len(changes) <= most else changes[:0]
    even = np.linspace(timeline.times[timeline.opening], timeline.times[-1], most - len(changes) + 1)
    return np.union1d(np.interp(even, timeline.times, np.arange(timeline.count + 1)).round().astype(int), changes)
