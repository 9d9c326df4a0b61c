"""From the positions as they were written to what can be valued."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from engine.collector import collector_paused
from engine.schema.base import years
from engine.schema.errors import FieldError, field_errors
from engine.schema.instruments import Instrument
from engine.schema.problem import Problem
from engine.schema.request import PriceRequest
from engine.schema.risk_request import Position, RiskSetting, Stock, Underlying
from engine.schema.risk_result import PositionRisk
from engine.schema.sections import SharingRequest, hashed_once

_MOST_NAMES = 10


@dataclass(frozen=True)
class Holding:
    position: Position
    request: PriceRequest | None = None  # None for stock

    @property
    def units(self) -> float:
        return self.position.quantity * self.position.multiplier

    @property
    def terms(self) -> Instrument | Stock:
        """In years."""
        return self.request.canonical().instrument if self.request else Stock(type="stock")

    def row(self, **figures: Any) -> PositionRisk:
        terms = self.terms
        return PositionRisk(
            id=self.position.id,
            underlying=self.position.underlying,
            description=described(self.position.instrument),
            units=self.units,
            expiry=None if isinstance(terms, Stock) else years(terms.expiry),
            strike=terms.strike if terms.type == "vanilla" and terms.exercise != "bermudan" else None,
            **figures,
        )


@collector_paused()
def holdings_of(
    setting: RiskSetting, documents: Mapping[int, object]
) -> tuple[dict[int, Holding], dict[int, PositionRisk]]:
    """The valid positions, and the rows of those that are refused, each by its place in the request."""
    shared = {
        name: underlying.model_copy(update={"model": hashed_once(underlying.model)})
        for name, underlying in setting.underlyings.items()
    }
    checked = {place: _checked(shared, place, document) for place, document in documents.items()}
    holdings = {place: outcome for place, outcome in checked.items() if isinstance(outcome, Holding)}
    refused = {
        place: failed(documents[place], Problem.invalid(outcome))
        for place, outcome in checked.items()
        if not isinstance(outcome, Holding)
    }
    return holdings, refused


def failed(document: object, problem: Problem) -> PositionRisk:
    """With what can be read of a position that may be anything."""
    fields = dict(document) if isinstance(document, dict | Position) else {}
    names = {
        name: str(fields[name])[:200] if type(fields.get(name)) in (str, int) else None for name in ("id", "underlying")
    }
    return PositionRisk.model_validate(names | {"error": problem})


def described(terms: Any) -> str:
    if terms.type == "stock":
        return "stock"
    exercise = "" if terms.exercise == "european" else terms.exercise
    kind = "" if terms.type == "vanilla" else terms.kind
    strike = f"{terms.strike:g}" if hasattr(terms, "strike") else ""
    expiry = f"{terms.expiry:.4g}y" if isinstance(terms.expiry, float) else f"{terms.expiry:%Y-%m-%d}"
    return " ".join(filter(None, [exercise, kind, getattr(terms, "right", ""), strike, expiry]))


def _checked(underlyings: Mapping[str, Underlying], place: int, document: object) -> Holding | list[FieldError]:
    path = ("positions", place)
    if isinstance(document, dict) and document.get("unreadable"):
        return [FieldError(field=f"positions[{place}]", message=str(document["unreadable"]))]
    try:
        holding = Holding(Position.model_validate(document))
    except ValidationError as failure:
        return field_errors(failure, Position, path)
    position = holding.position
    if position.underlying not in underlyings:
        known = ", ".join(list(underlyings)[:_MOST_NAMES])
        message = f"is {position.underlying}, which has no market and model; add it to underlyings, which has {known}"
        return [FieldError(field=f"positions[{place}].underlying", message=message)]
    if isinstance(position.instrument, Stock):
        return holding
    try:
        return replace(
            holding, request=SharingRequest(**dict(underlyings[position.underlying]), instrument=position.instrument)
        )
    except ValidationError as failure:
        own = field_errors(failure, PriceRequest)
    owners = {"instrument": f"positions[{place}]"}
    others = f"underlyings.{position.underlying}"
    return [
        FieldError(field=f"{owners.get(error.field.partition('.')[0], others)}.{error.field}", message=error.message)
        for error in own
    ]
