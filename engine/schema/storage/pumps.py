"""Where the inventory can get to at full rate. Inventories are shares of the capacity, and times are years."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.schema.storage.facility import Facility
from engine.schema.storage.market import DAYS
from engine.schema.storage.rates import Cavern, ConstantRates, Ratchet, Rates

SLACK = 1e-7  # a limit that is missed by less counts as met, as the rates are tabulated
STEP_WIDTH = 1e-9  # a stepped ratchet changes over this much inventory

_KNOTS = (1 - np.cos(np.linspace(0, np.pi, 2049))) / 2  # dense at the ends, where a cavern's rates are square roots
_STALLED = 1e4  # years to cross one cell of the table


class Pump(ABC):
    """Moves the inventory one way: up if `sign` is 1, down if -1. Inside, positions are sign x inventory."""

    def __init__(self, sign: int, inventories: Floats, speeds: Floats) -> None:
        self.sign, self.fastest = sign, float(speeds.max())
        self._knots = sign * inventories[::sign]
        self._speeds = speeds[::sign].copy()

    def speed(self, inventory: Floats) -> Floats:
        """The limit at this moment, in capacities a year."""
        return np.interp(self.sign * inventory, self._knots, self._speeds)

    @abstractmethod
    def reach(self, inventory: Floats, span: float | Floats) -> Floats:
        """The inventory after one decision that lasts `span`."""

    @abstractmethod
    def mean_speed(self, inventory: Floats, span: float | Floats) -> Floats:
        """The speed on the way there."""

    @abstractmethod
    def origins(self, inventory: Floats, span: float, count: int) -> Floats:
        """(count, inventories): the furthest starts that get to `inventory` in 1, 2, ... `count` decisions."""

    @abstractmethod
    def furthest(self, behind: float, ahead: float, span: float) -> float:
        """The best that one decision can reach from any start between two inventories."""


class ContinuousPump(Pump):
    """Follows dI/dt = speed(I), by a table of the time at which each knot is passed."""

    def __init__(self, sign: int, inventories: Floats, speeds: Floats) -> None:
        super().__init__(sign, inventories, speeds)
        # The mean of the ends' speeds gives the exact crossing time of a constant or a square root.
        crossings = np.diff(self._knots) / np.maximum((self._speeds[1:] + self._speeds[:-1]) / 2, 1e-200)
        stalled = crossings > _STALLED
        self._clock = np.concatenate([[0.0], np.cumsum(np.where(stalled, 1e-3, crossings))])
        self._stall_starts = np.append(self._knots[:-1][stalled], self._knots[-1])
        self._stall_ends = np.insert(self._knots[1:][stalled], 0, self._knots[0])

    def reach(self, inventory: Floats, span: float | Floats) -> Floats:
        start = self.sign * inventory
        barrier = self._stall_starts[np.searchsorted(self._stall_ends[1:], start, "right")]
        free = np.interp(self._time_at(start) + span, self._clock, self._knots)
        end: Floats = self.sign * np.maximum(np.minimum(free, barrier), start)
        return end

    def mean_speed(self, inventory: Floats, span: float | Floats) -> Floats:
        start, end = self.sign * inventory, self.sign * self.reach(inventory, span)
        taken = self._time_at(end) - self._time_at(start)
        return np.where(taken > 1e-12, (end - start) / np.maximum(taken, 1e-12), self.speed(inventory))

    def origins(self, inventory: Floats, span: float, count: int) -> Floats:
        end = self.sign * inventory
        barrier = self._stall_ends[np.searchsorted(self._stall_starts[:-1], end - SLACK, "left")]
        free = np.interp(self._time_at(end) - span * np.arange(1, count + 1)[:, None], self._clock, self._knots)
        starts: Floats = self.sign * np.minimum(np.maximum(free, barrier), end)
        return starts

    def furthest(self, behind: float, ahead: float, span: float) -> float:
        return float(self.reach(np.array(ahead), span))

    def _time_at(self, position: Floats) -> Floats:
        times: Floats = np.interp(position, self._knots, self._clock)
        return times


class DailyPump(Pump):
    """Keeps the speed with which the day began. Where the limit falls steeply, a start further back may get further."""

    def reach(self, inventory: Floats, span: float | Floats) -> Floats:
        end: Floats = np.clip(inventory + self.sign * span * self.speed(inventory), 0.0, 1.0)
        return end

    def mean_speed(self, inventory: Floats, span: float | Floats) -> Floats:
        return self.speed(inventory)

    def origins(self, inventory: Floats, span: float, count: int) -> Floats:
        ends = self._knots + span * self._speeds
        records = np.maximum.accumulate(ends)[1:-1]
        slopes = np.diff(self._knots) / np.maximum(np.diff(ends), 1e-200)
        starts = np.empty((count, len(inventory)))
        position = self.sign * inventory
        for day in range(count):
            cell = records.searchsorted(position - SLACK)  # the first whose far knot gets there
            start = self._knots[cell] + np.maximum(position - ends[cell], 0.0) * slopes[cell]
            starts[day] = position = np.minimum(np.minimum(start, self._knots[cell + 1]), position)
        return self.sign * starts

    def furthest(self, behind: float, ahead: float, span: float) -> float:
        first, last = self._knots.searchsorted([self.sign * behind, self.sign * ahead])
        starts = np.concatenate([[behind, ahead], self.sign * self._knots[first:last]])
        return self.sign * float((self.sign * self.reach(starts, span)).max())


class Pumps(NamedTuple):
    injection: Pump  # net of the loss
    withdrawal: Pump
    steps: tuple[float, ...]  # the inventories at which the limits jump


def pumps_of(facility: Facility, rates: Rates | None) -> Pumps:
    """With no rates, the facility is shut."""
    capacity, steps = facility.capacity, np.empty(0)
    if isinstance(rates, Cavern):
        knots, volumes = _KNOTS, _KNOTS * capacity
        injection = rates.k2 * np.sqrt(np.maximum(1 / (volumes + rates.k3) - 1 / rates.k4, 0.0))
        withdrawal = rates.k1 * np.sqrt(volumes)
    elif isinstance(rates, Ratchet):
        rows = np.array([(r.inventory / capacity, r.injection_per_day, r.withdrawal_per_day) for r in rates.table])
        if rates.interpolation == "step":
            steps = rows[1:, 0]
            below = np.column_stack([np.maximum(steps - STEP_WIDTH, rows[:-1, 0]), rows[:-1, 1:]])
            rows = np.insert(rows, np.arange(1, len(rows)), below, axis=0)
        is_exact = rates.interpolation == "step" or (facility.daily and not facility.injection_loss_per_day)
        knots = np.union1d([0.0, 1.0] if is_exact else _KNOTS, np.minimum(rows[:, 0], 1.0))
        injection, withdrawal = (DAYS * np.interp(knots, rows[:, 0], rows[:, column]) for column in (1, 2))
    else:
        limits = (rates.injection_per_day, rates.withdrawal_per_day) if isinstance(rates, ConstantRates) else (0, 0)
        knots = np.array([0.0, 1.0])
        injection, withdrawal = (np.full(2, float(DAYS * limit)) for limit in limits)
    net = np.maximum(injection - DAYS * facility.injection_loss_per_day, 0.0)
    kind = DailyPump if facility.daily else ContinuousPump
    return Pumps(kind(1, knots, net / capacity), kind(-1, knots, withdrawal / capacity), tuple(steps[steps <= 1]))
