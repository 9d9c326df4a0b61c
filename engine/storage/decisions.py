"""The best move of the inventory in one stage, at every price: value(I) = max over J of later(J) - cost(I to J).

The cost is linear on either side of J = I. So the best J is to hold, to go at full rate, or to stop on the way at a
node where the later value's slope falls through the unit cost.
"""

import numpy as np

from engine.arrays import Floats, Integers
from engine.jit import kernel
from engine.schema.storage.pumps import SLACK
from engine.storage.interpolation import cell_of, fit, mesh_factors
from engine.storage.inventory_axis import AT, BOUGHT, DOWN, UP
from engine.storage.lease import Tariff

NO_TARGETS = np.empty((0, 0))

_TARGET, _OFFSET, _ARC, _GAS, _FEE = range(5)
_TIE = 1e-13  # of the fine, which is a few times the highest price; a smaller gain is rounding


@kernel
def decide(
    later: Floats, nodes: Floats, stations: Floats, prices: Floats, tariff: Tariff, curved: bool, targets: Floats
) -> Floats:
    """(prices, stations) from `later`, which is (prices, nodes). Unless `targets` is empty, it gets each best J."""
    count, tie = stations.shape[1], _TIE * tariff.fine
    values, factors, chosen = np.empty((len(prices), count)), mesh_factors(nodes), np.empty(count)
    slopes, bends, seconds = np.zeros(len(nodes)), np.zeros(len(nodes)), np.zeros(len(nodes))
    cells, moves = _moves(nodes, stations, tariff)
    nearest, longest = _neighbours(nodes, stations)
    for row in range(len(prices)):
        price, ahead, best = prices[row], later[row], values[row]
        fit(ahead, factors, curved, slopes, bends, seconds)
        for station in range(count):
            value, target = -np.inf, 0.0
            for kind in range(3):
                cell = np.uint64(cells[station, kind])
                gain = (
                    ahead[cell]
                    + moves[station, kind, _OFFSET] * slopes[cell]
                    + moves[station, kind, _ARC] * bends[cell]
                )
                gain -= price * moves[station, kind, _GAS] + moves[station, kind, _FEE]
                target = moves[station, kind, _TARGET] if gain > value + tie else target
                value = max(gain, value)
            best[station], chosen[station] = value, target
        _stop_on_the_way(ahead, slopes, nodes, stations, nearest, longest, price, tariff, best, chosen)
        if len(targets):
            for station in range(count):
                targets[row, station] = chosen[station]
    return values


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
    nearest: Integers,
    longest: float,
    price: float,
    tariff: Tariff,
    best: Floats,
    chosen: Floats,
) -> None:
    """Offer each node that is a local optimum to the stations that can reach it."""
    tie, proceeds = _TIE * tariff.fine, price * tariff.sold - tariff.withdrawal_cost
    flat = 1e4 * tie  # slopes carry the rounding of values over the width of a cell
    for node in range(1, len(nodes) - 1):
        left, right, target = slopes[node - 1], slopes[node], nodes[node]
        if left > proceeds + flat >= right:
            station = nearest[node]
            while station < len(best) and stations[AT, station] <= target + longest:
                gain = ahead[node] + (stations[AT, station] - target) * proceeds
                if stations[DOWN, station] < target < stations[AT, station] and gain > best[station] + tie:
                    best[station], chosen[station] = gain, target
                station += 1
        before = price * stations[BOUGHT, nearest[node - 1]] + tariff.injection_cost
        if left > before + flat and price * stations[BOUGHT, nearest[node]] + tariff.injection_cost + flat >= right:
            station = nearest[node]
            while station >= 0 and stations[AT, station] >= target - longest:
                cost = price * stations[BOUGHT, station] + tariff.injection_cost
                gain = ahead[node] - (target - stations[AT, station]) * cost
                if stations[AT, station] < target < stations[UP, station] and gain > best[station] + tie:
                    best[station], chosen[station] = gain, target
                station -= 1
