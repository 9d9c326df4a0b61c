"""The body and the result of POST /implied-vol."""

from typing import Literal, Self

from pydantic import Field, model_validator

from engine.schema.base import Frozen
from engine.schema.calibration_result import NamedQuote
from engine.schema.chain import Chain
from engine.schema.file_reading import FileReading
from engine.schema.market import Market
from engine.schema.problem import Problem
from engine.schema.result import Greeks


class ImpliedVolRequest(Chain):
    """Quotes to turn into Black-Scholes volatilities."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self._check_market()
        return self

    def canonical(self) -> "ImpliedVolRequest":
        """The result repeats the market and the quotes as they were written, so no two spellings are equal."""
        return self


class ImpliedQuote(NamedQuote):
    """A quote with its `implied_vol` and `greeks`, or else with its `error`."""

    exercise: Literal["european", "american"] = Field(description="When the holder may exercise.")
    price: float | None = Field(description="In the currency of the spot: as quoted, from `implied_vol`, or the mid.")
    implied_vol: float | None = Field(
        description="The `sigma` at which `black_scholes` gives the price on /price, as a decimal."
    )
    greeks: Greeks | None = Field(description="Those of /price at that `sigma`.")
    error: Problem | None = Field(description="The bound that the price is outside, and the likely cause.")


class ImpliedVolResult(Frozen):
    """The answer to an ImpliedVolRequest."""

    market: Market = Field(description="Ready for /price, with any implied curves.")
    quotes: tuple[ImpliedQuote, ...] = Field(description="All of them, in the request's order.")
    warnings: tuple[str, ...] = Field(description="Input that looks like a slip.")
    source: FileReading | None = Field(description="How the file was read, if the quotes came from one.")
    underlying: str | None = Field(description="As in the request.")
