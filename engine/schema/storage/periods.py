"""A lease cut into periods of constant rates and limits, and the check that some schedule meets those limits."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple, NoReturn

import numpy as np

from engine.schema.base import FieldPath, refuse, years
from engine.schema.errors import spell_path
from engine.schema.storage.facility import Facility, RequiredInventory
from engine.schema.storage.market import DAYS, INSTANT, StorageMarket
from engine.schema.storage.pumps import SLACK, Pumps, pumps_of


class Bound(NamedTuple):
    level: float  # a share of the capacity
    path: FieldPath  # the field that sets it


class Band(NamedTuple):
    floor: Bound
    ceiling: Bound


class Period(NamedTuple):
    start: float
    end: float
    pumps: Pumps
    opening: Band  # at the start
    during: Band
    closing: Band  # at the end


def periods_of(facility: Facility, cuts: Iterable[float] = ()) -> list[Period]:
    """From today to the horizon of a facility in years, cut also at `cuts`."""
    start, horizon = years(facility.start), years(facility.horizon)
    changes = [(start, facility.rates), *((max(years(c.start), start), c.rates) for c in facility.rate_changes)]
    pumps = {rates: pumps_of(facility, rates) for rates in {None, *(rates for _, rates in changes)}}
    limits = _Limits(facility)
    times = [0.0]
    for time in sorted({*cuts, *(time for time, _ in changes), *limits.spans.ravel().tolist()}):
        if times[-1] + INSTANT < time < horizon - INSTANT:
            times.append(time)
    periods = []
    for first, last in pairwise([*times, horizon]):
        rates = next((rates for time, rates in reversed(changes) if time <= first + INSTANT), None)
        bands = limits.over(first, first), limits.over(first, last), limits.over(last, last)
        periods.append(Period(first, last, pumps[rates], *bands))
    return periods


class _Limits:
    def __init__(self, facility: Facility) -> None:
        horizon, capacity = years(facility.horizon), facility.capacity
        rows = [(0.0, horizon, 0.0, capacity)]
        self._paths: list[tuple[FieldPath, FieldPath]] = [(("capacity",), ("capacity",))]
        for index, limit in enumerate(facility.inventory_limits):
            rows.append((*limit.span, limit.minimum or 0.0, capacity if limit.maximum is None else limit.maximum))
            self._paths.append((("inventory_limits", index, "minimum"), ("inventory_limits", index, "maximum")))
        if isinstance(facility.terminal, RequiredInventory):
            rows.append((horizon, horizon, facility.terminal.target, facility.terminal.target))
            self._paths.append((("terminal", "target"), ("terminal", "target")))
        self.spans = np.array(rows)[:, :2]
        self._levels = np.array(rows)[:, 2:] / capacity

    def over(self, first: float, last: float) -> Band:
        """The tightest of the limits that hold all the way from `first` to `last`."""
        holding = np.flatnonzero((self.spans[:, 0] <= first + INSTANT) & (self.spans[:, 1] >= last - INSTANT))
        tightest = holding[self._levels[holding, 0].argmax()], holding[self._levels[holding, 1].argmin()]
        return Band(*(Bound(float(self._levels[i, side]), self._paths[i][side]) for side, i in enumerate(tightest)))


def require_feasible(facility: Facility, market: StorageMarket) -> None:
    """Carry forward the inventories that some schedule can reach. They form an interval, as holding is allowed."""
    low = high = facility.inventory / facility.capacity

    def fail(bound: Bound, time: float, reason: str) -> NoReturn:
        volume = bound.level * facility.capacity
        message = f"of {volume:,.8g} cannot be met at {market.spell(time)}: {reason}"
        refuse(("facility", *bound.path), message, volume)

    def within(band: Band, time: float) -> tuple[float, float]:
        floor, ceiling = band
        if floor.level > ceiling.level + SLACK:
            other = spell_path(("facility", *ceiling.path))
            volume = ceiling.level * facility.capacity
            fail(floor, time, f"{other} allows at most {volume:,.8g} then; change a limit or its dates")
        remedy = "by then; ease the limit, move it later or raise the rates"
        if floor.level > high + SLACK:
            fail(floor, time, f"no schedule has more than {high * facility.capacity:,.8g} in store {remedy}")
        if ceiling.level < low - SLACK:
            fail(ceiling, time, f"no schedule has less than {low * facility.capacity:,.8g} in store {remedy}")
        return min(max(low, floor.level), high), max(min(high, ceiling.level), low)

    for period in periods_of(facility):
        low, high = within(period.opening, period.start)
        count = round((period.end - period.start) * DAYS) if facility.daily else 1
        span = (period.end - period.start) / count
        injection, withdrawal, _ = period.pumps
        for _ in range(count):
            before = low, high
            low, high = withdrawal.furthest(high, low, span), injection.furthest(low, high, span)
            low, high = within(period.during, period.end)
            if (low, high) == before:
                break
        low, high = within(period.closing, period.end)
