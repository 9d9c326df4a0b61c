"""The best move of the inventory in one stage, at every price: value(I) = max over J of later(J) - cost(I to J).

The cost is linear on either side of J = I. So the best J is to hold, to go at full rate, or to stop on the way at a
node where the later value's slope falls through the unit cost.
"""

import numpy as np

from engine.arrays import Floats, Integers
from engine.jit import inlined, kernel
from engine.schema.storage.pumps import SLACK
from engine.solvers.simd.intrinsics import LANES, entry, put
from engine.solvers.simd.lane_functions import Vector, greater
from engine.solvers.simd.lanes import Vectors, any_positive, if_less, vectors
from engine.storage.interpolation import cell_of, fit, into_lanes, mesh_factors
from engine.storage.inventory_axis import AT, BOUGHT, DOWN, UP
from engine.storage.lease import Tariff

NO_TARGETS = np.empty((0, 0))

# The terms of a move: the cell in which it ends, and where; the offset of that from the start of the cell, and the
# offset times that from the cell's end; the gas bought, or sold if negative; and the fee.
_CELL, _TARGET, _OFFSET, _ARC, _GAS, _FEE = range(6)
_TIE = 1e-13  # of the fine, which is a few times the highest price; a smaller gain is rounding


@kernel
def decide(
    later: Floats, nodes: Floats, stations: Floats, prices: Floats, tariff: Tariff, curved: bool, targets: Floats
) -> Floats:
    """(prices, stations) from `later`, which is (prices, nodes). Unless `targets` is empty, it gets each best J.

    A station's moves are the same at every price, so eight prices go through them at once, one in each lane.
    """
    count = stations.shape[1]
    factors = mesh_factors(nodes)
    moves = _moves(nodes, stations, tariff)
    nearest, longest = _neighbours(nodes, stations)
    ahead, slopes, bends = vectors(len(nodes)), vectors(len(nodes)), vectors(len(nodes))
    price, best, chosen = vectors(1), vectors(count), vectors(count)
    values = np.empty((len(prices), count))
    for first in range(0, len(prices), LANES):
        for lane in range(min(LANES, len(prices) - first)):
            price[0, lane] = prices[first + lane]
        into_lanes(later, first, ahead)
        fit(ahead, factors, curved, slopes, bends)
        _hold_or_go_at_full_rate(ahead, slopes, bends, moves, price[0], tariff, best, chosen)
        _stop_on_the_way(ahead, slopes, nodes, stations, nearest, longest, price[0], tariff, best, chosen)
        _out_of_lanes(best, first, values)
        _out_of_lanes(chosen, first, targets)
    return values


@inlined
def _out_of_lanes(values: Vectors, first: int, field: Floats) -> None:
    for lane in range(min(LANES, len(field) - first)):
        for station in range(field.shape[1]):
            put(field, first + lane, station, values[station, lane])


@inlined
def _hold_or_go_at_full_rate(
    ahead: Vectors,
    slopes: Vectors,
    bends: Vectors,
    moves: Floats,
    price: Vector,
    tariff: Tariff,
    best: Vectors,
    chosen: Vectors,
) -> None:
    """Set each station's best value of those three moves, and where it ends."""
    tie = _TIE * tariff.fine
    for station in range(len(moves) // 3):
        hold, up, down = 3 * station + AT, 3 * station + UP, 3 * station + DOWN
        holding = _gain(moves, hold, ahead, slopes, bends, price)
        injecting = _gain(moves, up, ahead, slopes, bends, price)
        withdrawing = _gain(moves, down, ahead, slopes, bends, price)
        value = greater(holding, injecting)
        target = if_less(holding + tie, injecting, entry(moves, up, _TARGET), entry(moves, hold, _TARGET))
        chosen[station] = if_less(value + tie, withdrawing, entry(moves, down, _TARGET), target)
        best[station] = greater(value, withdrawing)


@inlined
def _gain(moves: Floats, move: int, ahead: Vectors, slopes: Vectors, bends: Vectors, price: Vector) -> Vector:
    cell = int(entry(moves, move, _CELL))
    later = ahead[cell] + entry(moves, move, _OFFSET) * slopes[cell] + entry(moves, move, _ARC) * bends[cell]
    return later - (price * entry(moves, move, _GAS) + entry(moves, move, _FEE))


@kernel
def _moves(nodes: Floats, stations: Floats, tariff: Tariff) -> Floats:
    """(3 x stations, terms): for each station, holding, injecting and withdrawing, each kept within the nodes."""
    last = len(nodes) - 1
    moves = np.empty((3 * stations.shape[1], 6))
    for kind in range(3):
        cell = 0
        for station in range(stations.shape[1]):
            target = min(max(stations[kind, station], nodes[0]), nodes[last])
            cell = cell_of(nodes, target, cell)
            added = max(target - stations[AT, station], 0.0)
            taken = max(stations[AT, station] - target, 0.0)
            beyond = max(max(target - stations[UP, station], stations[DOWN, station] - target) - 2 * SLACK, 0.0)
            move = 3 * station + kind
            moves[move, _CELL] = cell
            moves[move, _TARGET] = target
            moves[move, _OFFSET] = target - nodes[cell]
            moves[move, _ARC] = (target - nodes[cell]) * (target - nodes[min(cell + 1, last)])
            moves[move, _GAS] = added * stations[BOUGHT, station] - taken * tariff.sold
            moves[move, _FEE] = added * tariff.injection_cost + taken * tariff.withdrawal_cost + beyond * tariff.fine
    return moves


@kernel
def _neighbours(nodes: Floats, stations: Floats) -> tuple[Integers, float]:
    """The last station at or below each node, or else the first; and the longest move."""
    nearest = np.empty(len(nodes), np.int64)
    station = 0
    longest = 0.0
    for node in range(len(nodes)):
        while station + 1 < stations.shape[1] and stations[AT, station + 1] <= nodes[node]:
            station += 1
        nearest[node] = station
    for station in range(stations.shape[1]):
        here = stations[AT, station]
        longest = max(longest, max(stations[UP, station] - here, here - stations[DOWN, station]))
    return nearest, longest


@inlined
def _stop_on_the_way(
    ahead: Vectors,
    slopes: Vectors,
    nodes: Floats,
    stations: Floats,
    nearest: Integers,
    longest: float,
    price: Vector,
    tariff: Tariff,
    best: Vectors,
    chosen: Vectors,
) -> None:
    """Offer each node that is a local optimum to the stations that can reach it."""
    tie = _TIE * tariff.fine
    flat = 1e4 * tie  # slopes carry the rounding of values over the width of a cell
    proceeds = price * tariff.sold - tariff.withdrawal_cost
    for node in range(1, len(nodes) - 1):
        target = nodes[node]
        left, right = slopes[node - 1], slopes[node]
        selling = _falls_through(left, right, proceeds + flat, proceeds + flat)
        if any_positive(selling):
            station = nearest[node]
            while station < stations.shape[1] and stations[AT, station] <= target + longest:
                if stations[DOWN, station] < target < stations[AT, station]:
                    gain = ahead[node] + (stations[AT, station] - target) * proceeds
                    _offer(selling, gain, target, tie, station, best, chosen)
                station += 1
        before = price * stations[BOUGHT, nearest[node - 1]] + (tariff.injection_cost + flat)
        after = price * stations[BOUGHT, nearest[node]] + (tariff.injection_cost + flat)
        buying = _falls_through(left, right, before, after)
        if any_positive(buying):
            station = nearest[node]
            while station >= 0 and stations[AT, station] >= target - longest:
                if stations[AT, station] < target < stations[UP, station]:
                    cost = price * stations[BOUGHT, station] + tariff.injection_cost
                    gain = ahead[node] - (target - stations[AT, station]) * cost
                    _offer(buying, gain, target, tie, station, best, chosen)
                station -= 1


@inlined
def _falls_through(left: Vector, right: Vector, before: Vector, after: Vector) -> Vector:
    """1 where the slope is above the unit price just before a node, and not above it just after; else 0."""
    return if_less(before, left, if_less(after, right, 0.0, 1.0), 0.0)


@inlined
def _offer(
    is_optimum: Vector, gain: Vector, target: float, tie: float, station: int, best: Vectors, chosen: Vectors
) -> None:
    is_better = if_less(best[station] + tie, gain, is_optimum, 0.0)
    best[station] = if_less(0.0, is_better, gain, best[station])
    chosen[station] = if_less(0.0, is_better, target, chosen[station])
