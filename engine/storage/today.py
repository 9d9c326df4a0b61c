"""What to do today, and what gas in store is worth at the margin."""

import numpy as np

from engine.arrays import Floats
from engine.schema.storage.market import DAYS
from engine.schema.storage.result import Decision
from engine.storage.decisions import decide
from engine.storage.inventory_axis import BOUGHT, DOWN, UP, stations_at
from engine.storage.replay import Stage
from engine.storage.scheme import Scheme
from engine.storage.triggers import TriggerFinder, TriggerRow, marginal_values

_SECANT = 0.001  # of the capacity
_NO_MOVE = 1e-9


def marginal_value(scheme: Scheme, first: Stage) -> float | None:
    nodes = scheme.inventories.nodes(0)
    at = np.array([scheme.timeline.lease.inventory])
    field = scheme.prices.evaluate(scheme.at_start(0, first.own), np.ones(1))
    return float(marginal_values(field, nodes, at - _SECANT, at + _SECANT)[0, 0]) if len(nodes) > 1 else None


def decide_today(scheme: Scheme, first: Stage) -> Decision:
    """A day's move at today's price. Continuous decisions are judged on the value as it stands now."""
    timeline, lease = scheme.timeline, scheme.timeline.lease
    field, nodes = first.ahead, first.nodes
    if not lease.daily:
        field = scheme.at_start(0, first.own)
        nodes = scheme.inventories.nodes(0)
    span = min(1 / DAYS, lease.periods[0].end)
    at = np.array([lease.inventory])
    stations = stations_at(lease, lease.periods[0].pumps, at, span)
    price, target = lease.worth(np.zeros(1)), np.empty((1, 1))
    decide(scheme.prices.evaluate(field, np.ones(1)), nodes, stations, price, lease.tariff(1.0), True, target)
    lowest, highest = timeline.band_at(span)
    moved = min(max(target[0, 0], lowest), highest) - lease.inventory
    moved = moved if abs(moved) > _NO_MOVE else 0.0

    def row(lower: Floats, upper: Floats) -> TriggerRow:
        return TriggerFinder(scheme).row(marginal_values(field, nodes, lower, upper), stations[BOUGHT], price[0], 1.0)

    is_free = lowest - _NO_MOVE <= lease.inventory <= highest + _NO_MOVE
    can_inject = is_free and min(stations[UP, 0], highest) > lease.inventory + _NO_MOVE
    can_withdraw = is_free and max(stations[DOWN, 0], lowest) < lease.inventory - _NO_MOVE
    return Decision(
        action="inject" if moved > 0 else "withdraw" if moved < 0 else "hold",
        volume=float(f"{abs(moved) * lease.facility.capacity:.10g}"),
        inject_below=row(at, at + _SECANT).inject_below[0] if can_inject else None,
        withdraw_above=row(at - _SECANT, at).withdraw_above[0] if can_withdraw else None,
    )
