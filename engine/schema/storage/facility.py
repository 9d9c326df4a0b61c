"""A storage facility, or a lease on one. Volumes are in any one unit."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.schema.base import (
    AnyCase,
    FieldPath,
    Frozen,
    Money,
    NotBoolean,
    PositiveMoney,
    Time,
    fold_type,
    refuse,
    require_increasing,
    years,
)
from engine.schema.storage.market import StorageMarket, whole_days
from engine.schema.storage.rates import PositiveVolume, Rates, Volume

MAX_HORIZON = 30  # years
_SHORTEST_LEASE = 1e-6  # years

Fuel = Annotated[float, Field(ge=0, le=0.9), NotBoolean]


class RateChange(Frozen):
    """Other rates from some time on, as for a season or an outage."""

    start: Time = Field(description="Years or a date.")
    rates: Rates


class InventoryLimit(Frozen):
    """Bounds on the inventory from `start` to `end`, both included. On a date, they bind as the day begins."""

    start: Time | None = Field(None, description="Years or a date. The default is today.")
    end: Time | None = Field(None, description="Years or a date. The default is the horizon.")
    minimum: Volume | None = Field(None, description="The least volume in store.")
    maximum: Volume | None = Field(None, description="The most volume in store.")

    @model_validator(mode="after")
    def _bounds_something(self) -> Self:
        if self.minimum is None and self.maximum is None:
            refuse(("minimum",), "is required unless there is a maximum", None)
        if self.minimum is not None and self.maximum is not None and self.minimum > self.maximum:
            refuse(("minimum",), f"must not be above the maximum ({self.maximum:,.10g})", self.minimum)
        return self

    @property
    def span(self) -> tuple[float, float]:
        """The start and the end, once `Facility.in_years` has filled them in."""
        return years(self.start or 0.0), years(self.end or 0.0)


class ShortfallPenalty(Frozen):
    """At the horizon the owner pays multiplier x price x max(target - inventory, 0)."""

    type: Literal["shortfall_penalty"]
    target: Volume = Field(description="The volume to hand back.")
    multiplier: Annotated[float, Field(ge=0, le=1000), NotBoolean] = Field(
        description="Of the price at the horizon, with no unit."
    )


class RequiredInventory(Frozen):
    """The inventory at the horizon must equal the target."""

    type: Literal["required_inventory"]
    target: Volume = Field(description="The volume to hand back.")


Terminal = Annotated[ShortfallPenalty | RequiredInventory, Field(discriminator="type"), BeforeValidator(fold_type)]


class Facility(Frozen):
    """What can be stored, how fast, at what cost and until when."""

    capacity: PositiveVolume = Field(description="The most working gas, as a volume.")
    inventory: Volume = Field(0.0, description="The volume in store at the start.")
    start: Time = Field(0.0, description="When gas may first move: years or a date. A past date means today.")
    horizon: Time = Field(description="When the lease ends: years (up to 30), or the date after its last day.")
    rates: Rates
    rate_changes: tuple[RateChange, ...] = Field((), max_length=120, description="Later rates, in order of time.")
    decisions: Annotated[Literal["continuous", "daily"], AnyCase] = Field(
        "continuous",
        description="With `daily`, one volume is chosen as each day begins, at that moment's price and limits, and "
        "every time moves up to a whole day.",
    )
    inventory_limits: tuple[InventoryLimit, ...] = Field((), max_length=400, description="All of them apply.")
    terminal: Terminal | None = Field(None, description="Without it, gas left at the horizon is worth nothing.")
    injection_cost: Money = Field(0.0, description="In the spot's currency, per price unit added to the inventory.")
    withdrawal_cost: Money = Field(0.0, description="In the spot's currency, per price unit taken from the inventory.")
    injection_fuel: Fuel = Field(0.0, description="To add one unit, 1 + this is bought: a decimal (0.01, not 1).")
    withdrawal_fuel: Fuel = Field(0.0, description="Of one unit taken out, 1 - this is sold: a decimal (0.01, not 1).")
    injection_loss_per_day: Volume = Field(
        0.0,
        description="A volume a day. At rate a, the inventory gains a - loss and the owner pays for a + loss.",
    )
    inventory_noise: Volume = Field(
        0.0,
        description="Standard deviation of unplanned changes in a half-full store, in volume per square root of a "
        "year. It fades to zero at empty and at full. Needs the method `cg`.",
    )
    price_units_per_volume: PositiveMoney = Field(
        1.0, description="Price units in one of volume, which multiplies all cash: 1000 for MMcf and $/MMBtu."
    )

    @model_validator(mode="after")
    def _fits_the_capacity(self) -> Self:
        volumes: dict[FieldPath, float] = {("inventory",): self.inventory}
        if self.terminal is not None:
            volumes["terminal", "target"] = self.terminal.target
        for index, limit in enumerate(self.inventory_limits):
            volumes["inventory_limits", index, "minimum"] = limit.minimum or 0.0
        for path, volume in volumes.items():
            if volume > self.capacity:
                refuse(path, f"must not be above the capacity ({self.capacity:,.10g})", volume)
        return self

    @property
    def daily(self) -> bool:
        return self.decisions == "daily"

    def in_years(self, market: StorageMarket) -> "Facility":
        """This facility with every time in years and every limit's span filled in. Past times are negative."""

        def resolve(time: float | date, *path: str | int) -> float:
            span = market.years_to(time, ("facility", *path), may_be_past=True)
            return whole_days(span) if self.daily else span

        start = max(resolve(self.start, "start"), 0.0)
        horizon = resolve(self.horizon, "horizon")
        if not start + _SHORTEST_LEASE <= horizon <= MAX_HORIZON:
            message = f"must be after the start, {market.spell(start)}, and within {MAX_HORIZON} years of today"
            refuse(("facility", "horizon"), message, str(self.horizon))
        starts = [resolve(change.start, "rate_changes", i, "start") for i, change in enumerate(self.rate_changes)]
        require_increasing(starts, ("facility", "rate_changes"))
        changes = [
            RateChange.model_construct(start=t, rates=c.rates) for t, c in zip(starts, self.rate_changes, strict=True)
        ]
        limits = []
        for index, limit in enumerate(self.inventory_limits):
            path = ("inventory_limits", index)
            last = horizon if limit.end is None else resolve(limit.end, *path, "end")
            first = min(last, 0.0) if limit.start is None else resolve(limit.start, *path, "start")
            if first > min(last, horizon):
                message = f"must not be after the limit's end or the horizon ({self.horizon})"
                refuse(("facility", *path, "start"), message, str(limit.start))
            limits.append(limit.model_copy(update={"start": first, "end": min(last, horizon)}))
        times = {"start": start, "horizon": horizon, "rate_changes": tuple(changes), "inventory_limits": tuple(limits)}
        return self.model_copy(update=times)

    def from_today(self) -> "Facility":
        """A facility in years, without what is past or beyond the horizon."""
        rates, changes = self.rates, []
        for change in self.rate_changes:
            if years(change.start) <= years(self.start):
                rates = change.rates
            elif years(change.start) < years(self.horizon):
                changes.append(change)
        limits = tuple(
            limit.model_copy(update={"start": max(limit.span[0], 0.0)})
            for limit in self.inventory_limits
            if limit.span[1] >= 0
        )
        return self.model_copy(update={"rates": rates, "rate_changes": tuple(changes), "inventory_limits": limits})
