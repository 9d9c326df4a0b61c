"""The table of trigger prices, and today's decision."""

import math
from typing import Literal

import numpy as np

from engine.arrays import Floats, Integers
from engine.schema.storage.market import DAYS
from engine.schema.storage.result import Decision, Policy
from engine.storage.decisions import decide
from engine.storage.inventory_axis import BOUGHT, DOWN, UP, stations_at
from engine.storage.replay import Stage
from engine.storage.scheme import Scheme
from engine.storage.timeline import Timeline, fastest
from engine.storage.triggers import TriggerFinder, TriggerRow, marginal_values

_TABLE_SECANT = 0.005  # either side; wide enough to pass over the small jumps that a stepped ratchet leaves
_TODAY_SECANT = 0.001
_NO_MOVE = 1e-9


class PolicyTable:
    """Follow every stage in order. `edges` are the times, by number, at which the rows begin and the last one ends."""

    def __init__(self, scheme: Scheme) -> None:
        self._timeline, self._finder, outputs = (
            scheme.timeline,
            TriggerFinder(scheme),
            scheme.timeline.lease.request.outputs,
        )
        self._inventories = np.linspace(0, 1, outputs.policy_inventories)
        self.edges = _row_edges(scheme.timeline, outputs.policy_times)
        self._rows: list[TriggerRow] = []
        self.regret = 0.0  # a rough bound on the value that trigger prices cannot capture

    def follow(self, stage: Stage) -> None:
        timeline, number = self._timeline, stage.number
        if number != self.edges[len(self._rows)]:
            return
        at, period = np.clip(self._inventories, stage.nodes[0], stage.nodes[-1]), timeline.period(number)
        marginals = marginal_values(stage.ahead, stage.nodes, at - _TABLE_SECANT, at + _TABLE_SECANT)
        bought = timeline.lease.bought(period.pumps.injection.speed(at))
        self._rows.append(self._finder.row(marginals, bought, timeline.worths[number], timeline.discounts[number]))
        span = timeline.times[self.edges[len(self._rows)]] - timeline.times[number]
        self.regret += self._rows[-1].regret * min(fastest(period) * span, 1.0)

    def policy(self) -> Policy:
        timeline, capacity = self._timeline, self._timeline.lease.facility.capacity
        digits = 6 - math.ceil(math.log10(timeline.lease.process.forward(timeline.decisions).min()))
        return Policy(
            times=timeline.times[self.edges[:-1]].tolist(),
            inventories=np.linspace(0, capacity, len(self._inventories)).tolist(),
            inject_below=np.round([row.inject_below for row in self._rows], digits).tolist(),
            withdraw_above=np.round([row.withdraw_above for row in self._rows], digits).tolist(),
            minimum=(capacity * timeline.lowest[self.edges[1:]].round(10) + 0.0).tolist(),
            maximum=(capacity * timeline.highest[self.edges[1:]].round(10) + 0.0).tolist(),
        )


def _row_edges(timeline: Timeline, most: int) -> Integers:
    """Every stage of the lease if there is room; else an even choice, with the start of each period if those are few."""
    if timeline.count - timeline.opening <= most:
        return np.arange(timeline.opening, timeline.count + 1)
    changes = timeline.firsts[(timeline.firsts > timeline.opening) & (timeline.firsts < timeline.count)]
    changes = changes if 2 * len(changes) <= most else changes[:0]
    return np.union1d(
        np.linspace(timeline.opening, timeline.count, most - len(changes) + 1).round().astype(int), changes
    )


def marginal_value(scheme: Scheme, first: Stage) -> float | None:
    nodes, at = scheme.inventories.nodes(0), np.array([scheme.timeline.lease.inventory])
    field = scheme.prices.evaluate(scheme.at_start(0, first.own), np.ones(1))
    return (
        float(marginal_values(field, nodes, at - _TODAY_SECANT, at + _TODAY_SECANT)[0, 0]) if len(nodes) > 1 else None
    )


def decide_today(scheme: Scheme, first: Stage) -> Decision:
    """A day's move at today's price. Continuous decisions are judged on the value as it stands now."""
    timeline, lease = scheme.timeline, scheme.timeline.lease
    field, nodes = first.ahead, first.nodes
    if not lease.daily:
        field, nodes = scheme.at_start(0, first.own), scheme.inventories.nodes(0)
    span, at = min(1 / DAYS, lease.periods[0].end), np.array([lease.inventory])
    stations, price, target = (
        stations_at(lease, lease.periods[0].pumps, at, span),
        lease.worth(np.zeros(1)),
        np.empty((1, 1)),
    )
    decide(scheme.prices.evaluate(field, np.ones(1)), nodes, stations, price, lease.tariff(1.0), True, target)
    lowest, highest = timeline.band_at(span)
    moved = min(max(target[0, 0], lowest), highest) - lease.inventory
    action: Literal["inject", "withdraw", "hold"] = (
        "hold" if abs(moved) < _NO_MOVE else "inject" if moved > 0 else "withdraw"
    )

    def row(lower: Floats, upper: Floats) -> TriggerRow:
        return TriggerFinder(scheme).row(marginal_values(field, nodes, lower, upper), stations[BOUGHT], price[0], 1.0)

    is_free = lowest - _NO_MOVE <= lease.inventory <= highest + _NO_MOVE
    can_inject = is_free and min(stations[UP, 0], highest) > lease.inventory + _NO_MOVE
    can_withdraw = is_free and max(stations[DOWN, 0], lowest) < lease.inventory - _NO_MOVE
    return Decision(
        action=action,
        volume=round(abs(moved), 12) * lease.facility.capacity * (action != "hold"),
        inject_below=row(at, at + _TODAY_SECANT).inject_below[0] if can_inject else None,
        withdraw_above=row(at - _TODAY_SECANT, at).withdraw_above[0] if can_withdraw else None,
    )
