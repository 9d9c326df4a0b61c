"""Option quotes, and the market in which they were made."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from engine.schema.base import AnyCase, Frozen, Money, NotBoolean, PositiveMoney, Time, fold_case, refuse
from engine.schema.instruments import Right
from engine.schema.market import Curve, Market, ZeroRate

MAX_VOL = 10

QuotedExercise = Annotated[Literal["european", "american"], AnyCase]


class Quote(Frozen):
    """One option's `implied_vol`, or its `right` with `price` or with `bid` and `ask`. The first given is fitted."""

    expiry: Time = Field(description="Years from now, or a date. A quote that has expired is dropped.")
    strike: PositiveMoney = Field(description="In the currency of the spot.")
    right: Right | None = Field(None, description="With `implied_vol` alone, the default is out of the money.")
    implied_vol: Annotated[float, Field(ge=0), NotBoolean] | None = Field(
        None, description="Black-Scholes volatility under the quote's exercise, as a decimal (0.24, not 24)."
    )
    price: Money | None = Field(None, description="In the currency of the spot.")
    bid: Money | None = Field(None, description="In the currency of the spot.")
    ask: Money | None = Field(None, description="In the currency of the spot.")
    exercise: QuotedExercise = Field("european", description="Listed options on stocks and funds are American.")
    weight: Annotated[float, Field(ge=0, le=1e12), NotBoolean] = Field(
        default_factory=lambda: 1.0,  # kept out of the schema, or generated clients would always send it
        description="Multiplies the quote's squared error in volatility, with no unit; 1 unless set. 0 drops it.",
    )
    label: str | None = Field(None, max_length=100, description="Any text, such as a symbol; repeated in the result.")

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if (self.bid is None) != (self.ask is None):
            lacking = "bid" if self.bid is None else "ask"
            refuse((lacking,), "is required, as bid and ask go together; 0 stands for none", None)
        if self.price is None and self.bid is None:
            if self.implied_vol is None:
                refuse(("implied_vol",), "is required, unless the quote has right with price, or bid and ask", None)
        elif self.right is None:
            refuse(("right",), 'is required with a price, a bid or an ask: "call" or "put"', None)
        if (vol := self.implied_vol or 0) > MAX_VOL:
            refuse(("implied_vol",), f"must be a decimal up to {MAX_VOL}; for {vol:g}%, send {vol / 100:g}", vol)
        return self


def _rate_kind(value: Any) -> str:
    return "curve" if isinstance(value, dict | Curve) else "implied" if fold_case(value) == "implied" else "flat"


RateOrImplied = Annotated[
    Annotated[ZeroRate, Tag("flat")]
    | Annotated[Curve, Tag("curve")]
    | Annotated[Literal["implied"], AnyCase, Tag("implied")],
    Discriminator(_rate_kind),
]


class QuotedMarket(Market):
    """The market of /price, in which the rate and the yield may be left to put-call parity."""

    rate: RateOrImplied = Field(  # type: ignore[assignment]
        "implied", description="Risk-free rate: a continuously compounded decimal, a curve, or `implied`."
    )
    dividend_yield: RateOrImplied | None = Field(  # type: ignore[assignment]
        None, description="A decimal, a curve, or `implied`. The default is `implied` if the rate is, and else 0."
    )

    @property
    def implied(self) -> tuple[str, ...]:
        """The names of the fields that parity must fill."""
        if self.rate == "implied":
            return ("rate", "dividend_yield") if self.dividend_yield in (None, "implied") else ("rate",)
        return ("dividend_yield",) if self.dividend_yield == "implied" else ()

    def filled(self, **curves: float | Curve) -> Market:
        """A market for /price, with `curves` in the implied fields; any that is left out is 0."""
        blanks = dict.fromkeys(self.implied, 0.0) | curves
        return Market(**(dict(self) | {"dividend_yield": self.dividend_yield or 0.0} | blanks))
