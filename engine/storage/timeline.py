"""The stages of a lease: when each decision is made, at what price, and within which inventories."""

import math

import numpy as np

from engine.arrays import Floats, Integers
from engine.context import PricingError
from engine.schema.storage.market import DAYS, INSTANT
from engine.schema.storage.periods import Band, Period
from engine.storage.lease import Lease

_MOST_EVENTS = 24  # stages a year at level 0 for fast pumps or jumps; beyond that, the estimate asks for more
_LASTING = 3  # columns of a track table that are never reused: the edge of the band, and two from the horizon
_OUTSIDE = 1e-5  # the most that the slack in the check of the limits should grow to
_RECENT = 6  # columns for kinks that start on the way


def stage_counts(lease: Lease, level: int) -> Integers:
    """For each period: its days, or enough stages to see the fastest thing that happens, doubled `level` times."""
    counts, process = [], lease.process
    for period in lease.periods:
        length = period.end - period.start
        events = min(max(process.jumps.intensity, fastest(period)) / 4, _MOST_EVENTS)
        per_year = max(12, process.speed, 4 / process.shortest_season, events)
        if period.start >= lease.start - INSTANT:
            per_year = max(per_year, 4 / (lease.horizon - lease.start))
        count = math.ceil(length * min(per_year, max(1000 / lease.horizon, 4 / length)) - 0.1)
        counts.append(round(length * DAYS) if lease.daily else max(count, 1) * 2**level)
    return np.array(counts)


def fastest(period: Period) -> float:
    """In capacities a year."""
    return max(period.pumps.injection.fastest, period.pumps.withdrawal.fastest)


class Timeline:
    """Stage n runs from `times[n]` to `times[n + 1]`, and trades at `decisions[n]`: the start of a day, or else the
    middle of the stage, which makes the splitting of price and inventory symmetric.

    At each time, every later limit can be met from `lowest` to `highest`. `kinks` follow the paths at full rate that
    end on a limit just as the terms change. The value is not smooth across them, and the best plan often rides one.
    """

    def __init__(self, lease: Lease, counts: Integers) -> None:
        self.lease, self.count = lease, int(counts.sum())
        self.firsts = np.concatenate([[0], np.cumsum(counts)])  # the first stage of each period
        self.period_of = np.repeat(np.arange(len(counts)), counts)
        edges = [*(period.start for period in lease.periods), lease.horizon]
        self.times: Floats = np.interp(np.arange(self.count + 1), self.firsts, edges)
        self.spans: Floats = np.diff(edges) / counts  # of each period's stages
        self.decisions = self.times[:-1] if lease.daily else (self.times[:-1] + self.times[1:]) / 2
        self.worths, self.discounts = lease.worth(self.decisions), lease.discount(self.decisions)
        self.opening = int(np.searchsorted(self.times, lease.start - INSTANT))  # the first stage of the lease itself
        injecting, withdrawing = self._tracks()
        self.lowest = injecting[:, 0].copy()
        self.highest = np.maximum(withdrawing[:, 0], injecting[:, 0])
        if not self.lowest[0] - _OUTSIDE <= lease.inventory <= self.highest[0] + _OUTSIDE:
            raise PricingError("The limits on the inventory can be met only to within rounding; ease one a little.")
        self.kinks = np.concatenate([injecting[:, 1:], withdrawing[:, 1:]], axis=1)
        # The largest: where gas can no longer be sold in time, and where the final target goes out of reach.
        self.final_kinks = np.column_stack([withdrawing[:, 1:_LASTING], injecting[:, 2]])

    def period(self, stage: int) -> Period:
        return self.lease.periods[int(self.period_of[stage])]

    def span(self, stage: int) -> float:
        return float(self.spans[self.period_of[stage]])

    def band_at(self, time: float) -> tuple[float, float]:
        """The feasible inventories at a time after today, which may fall within a stage."""
        end = min(int(np.searchsorted(self.times, time - INSTANT)), self.count)
        period = self.period(max(end - 1, 0))
        left = max(self.times[end] - time, 0.0)
        lowest = period.pumps.injection.origins(self.lowest[end : end + 1], left, 1).item()
        highest = period.pumps.withdrawal.origins(self.highest[end : end + 1], left, 1).item()
        return max(lowest, period.during.floor.level), min(highest, period.during.ceiling.level)

    def _tracks(self) -> tuple[Floats, Floats]:
        """Backwards from the horizon, the paths that inject and the paths that withdraw: each (times, tracks)."""
        lease, shape = self.lease, (self.count + 1, _LASTING + _RECENT)
        injecting = np.zeros(shape)
        withdrawing = np.ones(shape)
        started = 0

        def confine(rows: int | slice, band: Band) -> None:
            injecting[rows, 0] = np.maximum(injecting[rows, 0], band.floor.level)
            withdrawing[rows, 0] = np.minimum(withdrawing[rows, 0], band.ceiling.level)

        if lease.target is not None:
            injecting[-1, 2] = withdrawing[-1, 2] = lease.target
        for index, period in reversed(list(enumerate(lease.periods))):
            first, last, span = self.firsts[index], self.firsts[index + 1], self.spans[index]
            confine(last, period.closing)
            if last == self.count or self._terms_change(period, lease.periods[index + 1]):
                column = 1 if last == self.count else _LASTING + started % _RECENT
                injecting[last, column], withdrawing[last, column] = withdrawing[last, 0], injecting[last, 0]
                started += 1
            injecting[first:last] = period.pumps.injection.origins(injecting[last], span, last - first)[::-1]
            withdrawing[first:last] = period.pumps.withdrawal.origins(withdrawing[last], span, last - first)[::-1]
            confine(slice(first, last), period.during)
        confine(0, lease.periods[0].opening)
        return injecting, withdrawing

    def _terms_change(self, earlier: Period, later: Period) -> bool:
        same_limits = earlier.during == earlier.closing == later.during
        return self.lease.process.curve_starts is not None or not same_limits or earlier.pumps is not later.pumps
