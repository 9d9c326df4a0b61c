"""A request in the units of the solvers: inventory in capacities, and cash discounted to today, per capacity."""

from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.options.rates import TermStructure
from engine.schema.base import years
from engine.schema.storage.facility import ShortfallPenalty
from engine.schema.storage.market import DAYS, INSTANT, whole_days
from engine.schema.storage.models import MeanReverting
from engine.schema.storage.periods import periods_of
from engine.schema.storage.request import StorageRequest
from engine.storage.prices import LevelReversion, LogReversion, PriceProcess


class Tariff(NamedTuple):
    """The terms of one decision, per unit of inventory moved."""

    injection_cost: float
    withdrawal_cost: float
    sold: float  # per unit withdrawn
    fine: float  # per unit moved beyond the rate, from an inventory that cannot meet a limit


class Lease:
    """Takes a canonical request."""

    def __init__(self, request: StorageRequest) -> None:
        market, model, facility = request.market, request.model, request.facility
        self.request, self.facility, self.daily = request, facility, facility.daily
        self.start, self.horizon = years(facility.start), years(facility.horizon)
        self.inventory = facility.inventory / facility.capacity
        self.target = None if facility.terminal is None else facility.terminal.target / facility.capacity
        self.money = facility.capacity * facility.price_units_per_volume
        self.noise = 2 * (facility.inventory_noise / facility.capacity) ** 2  # its diffusion is this x I (1 - I)
        self.process: PriceProcess = (
            LevelReversion(model, market.spot, self.horizon)
            if isinstance(model, MeanReverting)
            else LogReversion(model, market, self.horizon)
        )
        self.month_starts = self._month_starts()
        self.periods = periods_of(facility, self.month_starts.tolist())
        rate = TermStructure(market.rate)
        self._pillars = np.array([*(time for time in rate.starts if time < self.horizon), self.horizon])
        self._log_discounts = np.array([-rate.integral(time) for time in self._pillars.tolist()])

    def without_noise(self, *, in_price: bool) -> "Lease":
        """With none in the inventory. With none in the price either, the spot follows its forward curve."""
        model = self.request.model
        if in_price:
            model = model.model_copy(
                update={"sigma": 0.0} | ({"intensity": 0.0} if self.process.jumps.intensity else {})
            )
        facility = self.facility.model_copy(update={"inventory_noise": 0.0})
        return Lease(self.request.model_copy(update={"model": model, "facility": facility}))

    def discount(self, times: Floats) -> Floats:
        factors: Floats = np.exp(np.interp(times, self._pillars, self._log_discounts))
        return factors

    def worth(self, times: Floats) -> Floats:
        """Today's value of a unit of gas delivered at each time."""
        return self.discount(times) * self.process.forward(times)

    @cached_property
    def highest_worth(self) -> float:
        return float(self.worth(np.array([*(period.start for period in self.periods), self.horizon])).max())

    def tariff(self, discount: float) -> Tariff:
        costs = discount * self.facility.injection_cost, discount * self.facility.withdrawal_cost
        return Tariff(*costs, 1 - self.facility.withdrawal_fuel, 4 * (self.highest_worth + sum(costs)))

    def bought(self, net_speeds: Floats) -> Floats:
        """The gas paid for per unit gained, when the inventory rises at these speeds."""
        loss = DAYS * self.facility.injection_loss_per_day / self.facility.capacity
        return 1 + self.facility.injection_fuel + 2 * loss / np.maximum(net_speeds, 1e-4 * loss + 1e-300)

    def final_values(self, ratios: Floats, inventories: Floats) -> Floats:
        """(ratios, inventories): the cash at the horizon."""
        terminal = self.facility.terminal
        if self.target is None or not isinstance(terminal, ShortfallPenalty):
            return np.zeros((len(ratios), len(inventories)))
        prices = self.worth(np.array([self.horizon])) * ratios
        return np.outer(-terminal.multiplier * prices, np.maximum(self.target - inventories, 0.0))

    def _month_starts(self) -> Floats:
        """The forward curve's months, or else the calendar's, or else twelfths of a year."""
        if self.process.curve_starts is not None:
            return self.process.curve_starts
        today, count = self.request.market.today, int(12 * self.horizon) + 3
        starts = [month / 12 for month in range(1, count)]
        if today is not None and today.year < date.max.year - count:
            firsts = (date(today.year + m // 12, m % 12 + 1, 1) for m in range(today.month, today.month + count))
            starts = [(first - today).days / DAYS for first in firsts]
        starts = [whole_days(start) for start in starts] if self.daily else starts
        return np.array([0.0, *(start for start in starts if start < self.horizon - INSTANT)])
