"""The body of POST /risk."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, WrapValidator, model_validator

from engine.schema.base import MAX_YEARS, Frozen, NotBoolean, fold_type, refuse
from engine.schema.file_reading import FileReading
from engine.schema.instruments import AnyInstrument
from engine.schema.market import Market
from engine.schema.models import Model
from engine.schema.solver import Solver

MAX_POSITIONS = 10_000
MAX_REVALUATIONS = 5_000_000  # positions times scenarios
MAX_SHIFTS = 201  # on one axis

Name = Annotated[str, Field(min_length=1, max_length=100)]
Size = Annotated[float, Field(ge=-1e15, le=1e15), NotBoolean]


class Stock(Frozen):
    """One unit of the underlying itself."""

    type: Literal["stock"]


class Underlying(Frozen):
    """An asset's market and model, as a calibration gives them."""

    market: Market
    model: Model
    solver: Solver = Field(Solver(), description="For each position on it; a tolerance is for one unit.")

    @model_validator(mode="after")
    def _fits_its_calendar(self) -> Self:
        self.market.in_years(MAX_YEARS)
        if in_years := getattr(self.model, "in_years", None):
            in_years(self.market)
        return self


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


class Position(Frozen):
    """A holding of one contract, or of stock."""

    id: Annotated[str, Field(max_length=200), BeforeValidator(_as_text)] | None = Field(
        None, description="Any text; repeated in the result."
    )
    underlying: Name = Field(description="A key of `underlyings`.")
    quantity: Size = Field(description="A count of contracts or of shares; negative if short.")
    multiplier: Annotated[Size, Field(gt=0)] = Field(
        1.0, description="The count of the instrument's units in one contract."
    )
    instrument: Annotated[AnyInstrument | Stock, Field(discriminator="type"), BeforeValidator(fold_type)]
    unreadable: str | None = Field(None, description="Set by the file reader: why this row cannot be valued.")


class Scenarios(Frozen):
    """A grid of moves, the same for every underlying."""

    spot_shifts: tuple[Annotated[float, Field(gt=-1, le=10), NotBoolean], ...] = Field(
        (0.0,), min_length=1, max_length=MAX_SHIFTS, description="Relative, as decimals (-0.1, not -10)."
    )
    vol_shifts: tuple[Annotated[float, Field(ge=-1, le=2), NotBoolean], ...] = Field(
        (0.0,), min_length=1, max_length=MAX_SHIFTS, description="Added to whatever vega moves, as decimals."
    )
    days: tuple[Annotated[float, Field(ge=0, le=3650), NotBoolean], ...] = Field(
        (0.0,), min_length=1, max_length=MAX_SHIFTS, description="A count of calendar days forward."
    )

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.days), len(self.vol_shifts), len(self.spot_shifts)


# Documented as a position but passed on as written, so that a bad one fails alone.
Unchecked = Annotated[Position, WrapValidator(lambda document, _: document)]


class RiskSetting(Frozen):
    """All of a book's request but its positions."""

    underlyings: dict[Name, Underlying] = Field(min_length=1, max_length=MAX_POSITIONS, description="By name.")
    scenarios: Scenarios | None = Field(None, description="The book is revalued in each.")
    previous: dict[Name, Underlying] | None = Field(
        None, max_length=MAX_POSITIONS, description="Yesterday's `underlyings`, to explain the change in value."
    )
    source: FileReading | None = Field(None, description="Set by the file reader, and repeated in the result.")

    @model_validator(mode="after")
    def _has_each_yesterday(self) -> Self:
        for name, today in self.underlyings.items() if self.previous is not None else ():
            yesterday = (self.previous or {}).get(name)
            if yesterday is None:
                refuse(("previous", name), "is required, as every underlying needs its yesterday", None)
            path = ("previous", name, "market", "valuation_date")
            if (today.market.valuation_date is None) != (yesterday.market.valuation_date is None):
                refuse(path, "must be given for both days or for neither", None)
            if elapsed_years(yesterday.market, today.market) < 0:
                refuse(path, f"must not be after today's ({today.market.valuation_date})", None)
        return self


class RiskRequest(RiskSetting):
    """A book to value. Each position is checked on its own, so an invalid one fails alone."""

    positions: list[Unchecked] = Field(min_length=1, max_length=MAX_POSITIONS, description="In any order.")

    @model_validator(mode="after")
    def _is_within_the_limit(self) -> Self:
        days, vols, spots = self.scenarios.shape if self.scenarios else (0, 0, 0)
        if (count := len(self.positions) * days * vols * spots) > MAX_REVALUATIONS:
            message = (
                f"times the positions must be at most {MAX_REVALUATIONS:,}, and {days * vols * spots:,} scenarios of "
                f"{len(self.positions):,} positions make {count:,}; use fewer shifts, or split the book"
            )
            refuse(("scenarios",), message, None, "too_large")
        return self

    @property
    def setting(self) -> RiskSetting:
        return RiskSetting.model_construct(**{name: getattr(self, name) for name in RiskSetting.model_fields})


def elapsed_years(yesterday: Market, today: Market) -> float:
    """0 for markets with no dates."""
    if yesterday.valuation_date is None or today.valuation_date is None:
        return 0.0
    return yesterday.years_between(today.valuation_date)
