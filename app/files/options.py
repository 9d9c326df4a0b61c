"""What a user can say about a file, where the file itself is silent or ambiguous."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from engine.schema.base import AnyCase, Frozen, PositiveMoney
from engine.schema.errors import FieldError
from engine.schema.quotes import QuotedExercise
from workers.problems import ProblemError, invalid

DateOrder = Literal["day_first", "month_first", "year_first"]
Decimal = Literal["point", "comma"]


class ReadingOptions(Frozen):
    """How any table is spelt."""

    encoding: str | None = Field(None, max_length=40, description="Of text that is not Unicode, such as `cp1252`.")
    sheet: str | None = Field(None, max_length=100, description="Of a workbook in which several hold a table.")
    decimal: Annotated[Decimal, AnyCase] | None = Field(None, description="Settles a number such as 1.234.")
    date_order: Annotated[DateOrder, AnyCase] | None = Field(None, description="Settles a date such as 03/04/2026.")


class ChainOptions(ReadingOptions):
    """What to fit to an option chain. A field that is set overrules the file."""

    model: str | None = Field(
        None, description="A `model.type`, or a JSON object with starting values. The default is `heston`."
    )
    spot: PositiveMoney | None = Field(None, description="Price of the asset when quoted, in the same currency.")
    valuation_date: date | None = Field(None, description="The day of the quotes, as YYYY-MM-DD.")
    expiry: str | None = Field(
        None, description="Years, a date or a tenor such as 3M: of every quote, or the one to keep."
    )
    rate: str | None = Field(None, description="A decimal, a percentage, a JSON curve, or `implied` (the default).")
    dividend_yield: str | None = Field(
        None, description="As `rate`. The default is `implied` if calls and puts come in pairs, and else 0."
    )
    dividends: str | None = Field(None, description='Cash dividends, as JSON: `[{"time": …, "amount": …}]`.')
    exercise: QuotedExercise | None = Field(
        None, description="The default is `american` for OCC symbols other than those of indices, else `european`."
    )
    root: str | None = Field(None, max_length=100, description="The OCC roots to keep, such as `SPX,SPXW`.")
    prefer: Annotated[Literal["bid_ask", "price", "implied_vol", "last"], AnyCase] | None = Field(
        None, description="The columns to fit. The default is the first of these that the file has."
    )
    fitting: str | None = Field(None, description="The `fitting` of /calibrate, as JSON.")


def unreadable(message: str) -> ProblemError:
    """A fault that only a change to the file can mend."""
    return invalid(FieldError(field="file", message=message))


def unsettled(option: str, cause: str, choices: str = "") -> ProblemError:
    """A gap or an ambiguity that an option settles."""
    remedy = f"set {option} (--{option.replace('_', '-')})" + (f" to {choices}" if choices else "")
    return invalid(FieldError(field=option, message=f"{cause}; {remedy}"))


def quoted(text: str) -> str:
    """A cell as a message repeats it."""
    return repr(text if len(text) <= 60 else f"{text[:60]}...")
