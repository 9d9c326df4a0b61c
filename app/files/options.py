"""What a user can say about a file, where the file itself is silent or ambiguous."""

from typing import Annotated, Literal

from pydantic import Field

from engine.schema.base import AnyCase, Date, Frozen, PositiveMoney
from engine.schema.quotes import QuotedExercise

DateOrder = Literal["day_first", "month_first", "year_first"]
Decimal = Literal["point", "comma"]
DeltaConvention = Literal["spot", "forward", "spot_premium_adjusted", "forward_premium_adjusted"]
AtmConvention = Literal["delta_neutral", "forward", "spot"]


class ReadingOptions(Frozen):
    """How any table is spelt."""

    encoding: str | None = Field(None, max_length=40, description="Of text that is not Unicode, such as `cp1252`.")
    sheet: str | None = Field(None, max_length=100, description="The one sheet of a workbook to read.")
    decimal: Annotated[Decimal, AnyCase] | None = Field(None, description="Settles a number such as 1.234.")
    date_order: Annotated[DateOrder, AnyCase] | None = Field(None, description="Settles a date such as 03/04/2026.")
    columns: str | None = Field(
        None, max_length=2000, description="Columns by meaning, such as `strike=Basis, call bid=#3, ignore=Prev`."
    )
    underlying: str | None = Field(
        None, max_length=100, description="The asset's ticker. From a file of several, it picks one."
    )


class ChainOptions(ReadingOptions):
    """What to fit to an option chain. A field that is set overrules the file."""

    model: str | None = Field(
        None, description="A `model.type`, or a JSON object with starting values. The default is `heston`."
    )
    spot: PositiveMoney | None = Field(None, description="Price of the asset when quoted, in the same currency.")
    valuation_date: Date | None = Field(
        None, description="When the quotes were made: YYYY-MM-DD, or with a time of day, 2026-03-16T14:30-04:00."
    )
    expiry: str | None = Field(
        None, description="Years, a tenor such as 3M, or a date and maybe a time: of every quote, or the one to keep."
    )
    rate: str | None = Field(None, description="A decimal, a percentage, a JSON curve, or `implied` (the default).")
    dividend_yield: str | None = Field(
        None, description="As `rate`. The default is `implied` if calls and puts come in pairs, and else 0."
    )
    dividends: str | None = Field(None, description='Cash dividends, as JSON: `[{"time": …, "amount": …}]`.')
    exercise: QuotedExercise | None = Field(
        None, description="The default is `american` for options on a stock or a future, else `european`."
    )
    root: str | None = Field(None, max_length=100, description="The option roots to keep, such as `SPX,SPXW`.")
    prefer: Annotated[Literal["bid_ask", "price", "implied_vol", "last"], AnyCase] | None = Field(
        None, description="The columns to fit. The default is the first of these that the file has."
    )
    underlying_type: Annotated[Literal["spot", "future"], AnyCase] | None = Field(
        None, description="With `future`, `spot` is the future's price, which has no drift."
    )
    premium_unit: Annotated[Literal["currency", "underlying", "percent", "cents"], AnyCase] | None = Field(
        None, description="Of prices: the strike's currency or its cents, or the underlying (a coin) or per cent of it."
    )
    ticks: int | None = Field(None, ge=2, le=256, description="Ticks in a point, for prices such as 12'4: 8, 32 or 64.")
    delta_convention: Annotated[DeltaConvention, AnyCase] | None = Field(
        None,
        description="Of a smile by delta. The default is `spot` to one year and `forward` beyond, "
        "premium-adjusted for a currency pair that is not quoted in dollars.",
    )
    atm_convention: Annotated[AtmConvention, AnyCase] | None = Field(
        None, description="The strike that is at the money, in a smile by delta. The default is `delta_neutral`."
    )
    delta_of: Annotated[Literal["call", "put"], AnyCase] | None = Field(
        None, description="Whose deltas they are, where a smile gives bare numbers such as 10, 25, 50, 75, 90."
    )
    fitting: str | None = Field(None, description="The `fitting` of /calibrate, as JSON.")
