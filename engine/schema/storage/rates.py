"""How fast a facility can inject and withdraw. Volumes are in the unit of its capacity."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.schema.base import AnyCase, Frozen, NotBoolean, fold_type, refuse

Volume = Annotated[float, Field(ge=0, le=1e15), NotBoolean]
PositiveVolume = Annotated[float, Field(ge=1e-9, le=1e15), NotBoolean]


class Cavern(Frozen):
    """At inventory I, withdraws at most k1 sqrt(I) and injects at most k2 sqrt(1 / (I + k3) - 1 / k4) a year."""

    type: Literal["cavern"]
    k1: Volume = Field(description="Scales withdrawal, in the square root of volume a year.")
    k2: Annotated[float, Field(ge=0, le=1e30), NotBoolean] = Field(
        description="Scales injection, in volume to the power 3/2 a year."
    )
    k3: PositiveVolume = Field(description="The cushion gas, as a volume.")
    k4: PositiveVolume = Field(description="The volume, with the cushion, at which injection stops.")


class _DailyLimits(Frozen):
    injection_per_day: Volume = Field(description="The most volume that can go in, a day.")
    withdrawal_per_day: Volume = Field(description="The most volume that can come out, a day; not negative.")


class ConstantRates(_DailyLimits):
    """The same limits at every inventory."""

    type: Literal["constant"]


class RatchetLevel(_DailyLimits):
    """The limits at one inventory."""

    inventory: Volume = Field(description="As a volume.")


class Ratchet(Frozen):
    """Limits that depend on the inventory. The first and last rows carry on beyond the table."""

    type: Literal["ratchet"]
    table: tuple[RatchetLevel, ...] = Field(min_length=1, max_length=100, description="By increasing inventory.")
    interpolation: Annotated[Literal["linear", "step"], AnyCase] = Field(
        "linear", description="With `step`, a row holds from its inventory up to, but not at, the next row's."
    )

    @model_validator(mode="after")
    def _is_sorted(self) -> Self:
        for index in range(1, len(self.table)):
            if self.table[index].inventory <= self.table[index - 1].inventory:
                message = "must be above the row before it; sort the table, and for jumps set interpolation to step"
                refuse(("table", index, "inventory"), message, self.table[index].inventory)
        return self


Rates = Annotated[Cavern | ConstantRates | Ratchet, Field(discriminator="type"), BeforeValidator(fold_type)]
