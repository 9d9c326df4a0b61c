"""The base class and the field types that every request shares."""

import re
from collections import deque
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from itertools import repeat
from typing import Annotated, Any, NoReturn, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError

MAX_YEARS = 100

FieldPath = tuple[str | int, ...]


class Frozen(BaseModel):
    """Immutable and hashable; refuses unknown fields, NaN and infinities."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


Kind = TypeVar("Kind", bound=Frozen)
_SLOTS = "__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__"
_SETTERS = [vars(BaseModel)[slot].__set__ for slot in _SLOTS]


def assembled(kind: type[Kind], contents: list[dict[str, Any]]) -> list[Kind]:
    """As `model_construct` of each, ten times faster. The contents must be valid, and have every field, in order."""
    models: list[Kind] = list(map(object.__new__, repeat(kind, len(contents))))
    names = set(contents[0] if contents else ())
    columns: list[Iterable[Any]] = [contents, repeat(names), repeat(None), repeat(None)]
    for setter, values in zip(_SETTERS, columns, strict=True):
        deque(map(setter, models, values), 0)
    return models


def refuse(path: FieldPath, message: str, value: object, kind: str = "inconsistent") -> NoReturn:
    """Fail validation from a check that spans fields, blaming the one at `path`."""
    error = PydanticCustomError(kind, "{reason}", {"reason": message})
    raise ValidationError.from_exception_data("request", [InitErrorDetails(type=error, loc=path, input=value)])


def require_increasing(times: Sequence[float], path: FieldPath) -> None:
    for index in range(1, len(times)):
        if times[index] <= times[index - 1]:
            refuse((*path, index), "must be later than the entry before it; sort the list", times[index])


def fold_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def fold_type(value: Any) -> Any:
    """Fold the case of an object's `type` before a union reads it."""
    if isinstance(value, dict) and "type" in value:
        return value | {"type": fold_case(value["type"])}
    return value


def _as_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise PydanticCustomError("float_type", "Input should be a valid number")
    # A number this small underflows to 0 in a product or two, and the solvers would then divide by it.
    return 0.0 if isinstance(value, float) and 0 < abs(value) < 1e-200 else value


def _date_kind(value: Any) -> str:
    has_clock = isinstance(value, datetime) or (isinstance(value, str) and ":" in value)
    return "datetime" if has_clock else "date"


def _time_kind(value: Any) -> str:
    """Text is a date unless it reads as a number, so that a misspelt date gets a message about dates."""
    if isinstance(value, str):
        return "years" if re.fullmatch(r"\s*[-+]?\d*\.?\d+([eE][-+]?\d+)?\s*", value) else _date_kind(value)
    return _date_kind(value) if isinstance(value, date) else "years"


AnyCase = BeforeValidator(fold_case)
NotBoolean = BeforeValidator(_as_number)

Money = Annotated[float, Field(ge=0, le=1e15), NotBoolean]
PositiveMoney = Annotated[float, Field(ge=1e-12, le=1e15), NotBoolean]
Volatility = Annotated[float, Field(ge=0, le=1e3), NotBoolean]
Years = Annotated[float, Field(ge=0, le=MAX_YEARS), NotBoolean]
_Day = Annotated[date, Tag("date")]
_Moment = Annotated[datetime, Tag("datetime")]
Date = Annotated[_Day | _Moment, Discriminator(_date_kind)]  # with or without a time of day
Time = Annotated[Annotated[Years, Tag("years")] | _Day | _Moment, Discriminator(_time_kind)]


def years(time: float | date) -> float:
    """Narrow a time whose dates have been resolved by `PriceRequest.canonical`."""
    if isinstance(time, date):
        raise TypeError(f"{time} is still a date; call canonical() on the request first")
    return time
