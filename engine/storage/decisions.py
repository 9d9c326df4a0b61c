"""The best move of the inventory in one stage, at every price: value(I) = max over J of later(J) - cost(I to J).

The cost is linear on either side of J = I. So the best J is to hold, to go at full rate, or to stop on the way at a
node where the later value's slope falls through the unit cost.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.jit import inlined, kernel
from engine.schema.storage.pumps import SLACK
from engine.storage.interpolation import cell_of, fit, transposed
from engine.storage.inventory_axis import AT, BOUGHT, DOWN, UP
from engine.storage.lease import Tariff

NO_TARGETS = np.empty((0, 0))

_TARGET, _OFFSET, _ARC, _GAS, _FEE = range(5)
_TIE = 1e-13  # of the fine, which is a few times the highest price; a smaller gain is rounding


class _Move(NamedTuple):
    cell: np.uint64  # in which it ends
    target: float
    offset: float  # of the target, from the start of that cell
    arc: float  # the offset, times that from the cell's end
    gas: float  # bought, or sold if negative
    fee: float


@kernel
def decide(
    later: Floats, nodes: Floats, stations: Floats, prices: Floats, tariff: Tariff, curved: bool, targets: Floats
) -> Floats:
    """(prices, stations) from `later`, which is (prices, nodes). Unless `targets` is empty, it gets each best J."""
    # A station's moves are the same at every price, so the prices go through them side by side, in vector lanes.
    ahead = transposed(later)
    slopes, bends = fit(ahead, nodes, curved)
    best, chosen = _hold_or_go_at_full_rate(ahead, slopes, bends, nodes, stations, prices, tariff)
    _stop_on_the_way(ahead, slopes, nodes, stations, prices, tariff, best, chosen)
    for row in range(len(targets)):
        for station in range(len(chosen)):
            targets[row, station] = chosen[station, row]
    return transposed(best)


@kernel
def _hold_or_go_at_full_rate(
    ahead: Floats, slopes: Floats, bends: Floats, nodes: Floats, stations: Floats, prices: Floats, tariff: Tariff
) -> tuple[Floats, Floats]:
    """The best value of those three moves, and where it ends: each (stations, prices)."""
    cells, moves = _moves(nodes, stations, tariff)
    tie = _TIE * tariff.fine
    best, chosen = np.empty((len(cells), len(prices))), np.empty((len(cells), len(prices)))
    for station in range(len(cells)):
        hold = _move(cells, moves, station, AT)
        up = _move(cells, moves, station, UP)
        down = _move(cells, moves, station, DOWN)
        for lane in range(len(prices)):
            holding = _gain(hold, ahead, slopes, bends, prices, lane)
            injecting = _gain(up, ahead, slopes, bends, prices, lane)
            withdrawing = _gain(down, ahead, slopes, bends, prices, lane)
            value = max(injecting, holding)
            target = up.target if injecting > holding + tie else hold.target
            chosen[station, lane] = down.target if withdrawing > value + tie else target
            best[station, lane] = max(withdrawing, value)
    return best, chosen


@inlined
def _move(cells: Integers, moves: Floats, station: int, kind: int) -> _Move:
    return _Move(
        np.uint64(cells[station, kind]),
        moves[station, kind, _TARGET],
        moves[station, kind, _OFFSET],
        moves[station, kind, _ARC],
        moves[station, kind, _GAS],
        moves[station, kind, _FEE],
    )


@inlined
def _gain(move: _Move, ahead: Floats, slopes: Floats, bends: Floats, prices: Floats, lane: int) -> float:
    later = ahead[move.cell, lane] + move.offset * slopes[move.cell, lane] + move.arc * bends[move.cell, lane]
    gain: float = later - (prices[lane] * move.gas + move.fee)
    return gain


@kernel
def _moves(nodes: Floats, stations: Floats, tariff: Tariff) -> tuple[Integers, Floats]:
    """For holding, injecting and withdrawing, each kept within the nodes: the cell it ends in, and its terms."""
    count, last = stations.shape[1], len(nodes) - 1
    cells, moves = np.empty((count, 3), np.int64), np.empty((count, 3, 5))
    for kind in range(3):
        cell = 0
        for station in range(count):
            target = min(max(stations[kind, station], nodes[0]), nodes[last])
            cells[station, kind] = cell = cell_of(nodes, target, cell)
            added, taken = max(target - stations[AT, station], 0.0), max(stations[AT, station] - target, 0.0)
            beyond = max(max(target - stations[UP, station], stations[DOWN, station] - target) - 2 * SLACK, 0.0)
            moves[station, kind, _TARGET], moves[station, kind, _OFFSET] = target, target - nodes[cell]
            moves[station, kind, _ARC] = (target - nodes[cell]) * (target - nodes[min(cell + 1, last)])
            moves[station, kind, _GAS] = added * stations[BOUGHT, station] - taken * tariff.sold
            fees = added * tariff.injection_cost + taken * tariff.withdrawal_cost
            moves[station, kind, _FEE] = fees + beyond * tariff.fine
    return cells, moves


@kernel
def _neighbours(nodes: Floats, stations: Floats) -> tuple[Integers, float]:
    """The last station at or below each node, or else the first; and the longest move."""
    nearest, station, longest = np.empty(len(nodes), np.int64), 0, 0.0
    for node in range(len(nodes)):
        while station + 1 < stations.shape[1] and stations[AT, station + 1] <= nodes[node]:
            station += 1
        nearest[node] = station
    for station in range(stations.shape[1]):
        here = stations[AT, station]
        longest = max(longest, max(stations[UP, station] - here, here - stations[DOWN, station]))
    return nearest, longest


@kernel
def _stop_on_the_way(
    ahead: Floats,
    slopes: Floats,
    nodes: Floats,
    stations: Floats,
    prices: Floats,
    tariff: Tariff,
    best: Floats,
    chosen: Floats,
) -> None:
    """Offer each node that is a local optimum to the stations that can reach it."""
    nearest, longest = _neighbours(nodes, stations)
    tie = _TIE * tariff.fine
    flat = 1e4 * tie  # slopes carry the rounding of values over the width of a cell
    for node in range(1, len(nodes) - 1):
        target = nodes[node]
        optima = 0
        before, after = stations[BOUGHT, nearest[node - 1]], stations[BOUGHT, nearest[node]]
        for lane in range(len(prices)):  # few nodes are an optimum at any price, and this loop has no branch
            selling, buying = _stops(
                slopes[node - 1, lane], slopes[node, lane], prices[lane], before, after, tariff, flat
            )
            optima += selling | buying
        for lane in range(len(prices) if optima else 0):
            price = prices[lane]
            selling, buying = _stops(slopes[node - 1, lane], slopes[node, lane], price, before, after, tariff, flat)
            station = nearest[node]
            while selling and station < len(best) and stations[AT, station] <= target + longest:
                proceeds = price * tariff.sold - tariff.withdrawal_cost
                gain = ahead[node, lane] + (stations[AT, station] - target) * proceeds
                if stations[DOWN, station] < target < stations[AT, station] and gain > best[station, lane] + tie:
                    best[station, lane], chosen[station, lane] = gain, target
                station += 1
            station = nearest[node]
            while buying and station >= 0 and stations[AT, station] >= target - longest:
                cost = price * stations[BOUGHT, station] + tariff.injection_cost
                gain = ahead[node, lane] - (target - stations[AT, station]) * cost
                if stations[AT, station] < target < stations[UP, station] and gain > best[station, lane] + tie:
                    best[station, lane], chosen[station, lane] = gain, target
                station -= 1


@inlined
def _stops(
    left: float, right: float, price: float, before: float, after: float, tariff: Tariff, flat: float
) -> tuple[bool, bool]:
    """Whether the slope falls through the unit proceeds, and the unit cost, with so much gas bought on either side."""
    proceeds = price * tariff.sold - tariff.withdrawal_cost + flat
    cost = tariff.injection_cost + flat
    return (left > proceeds) & (proceeds >= right), (left > price * before + cost) & (price * after + cost >= right)
