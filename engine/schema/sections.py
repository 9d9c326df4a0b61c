"""Sections that many requests share, such as one large surface. No request pays again for their size."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from pydantic import field_validator

from engine.schema.base import Frozen, Kind
from engine.schema.request import PriceRequest


class SharingRequest(PriceRequest):
    """Takes on trust a section that is already a model."""

    @field_validator("market", "model", "instrument", "solver", mode="wrap")
    @classmethod
    def _trust_a_checked_section(cls, section: object, check: Callable[[object], object]) -> object:
        """Pydantic would run a section's own validators again, even on an instance."""
        return section if isinstance(section, Frozen) else check(section)


class _Grid(tuple[Any, ...]):
    """Requests are grouped by their models' values, and a plain tuple computes its hash anew each time."""

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()

    def __hash__(self) -> int:
        return self._hash


def hashed_once(section: Kind) -> Kind:
    return section.model_copy(update={name: _Grid(value) for name, value in section if isinstance(value, tuple)})
