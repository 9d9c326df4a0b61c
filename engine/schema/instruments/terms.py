"""What the engine asks of every instrument's terms."""

from abc import abstractmethod
from collections.abc import Hashable
from typing import Literal, Self

from engine.schema.base import Frozen
from engine.schema.market import Market


class Terms(Frozen):
    """All but `in_years` and `default_tolerance` are for terms that are already in years."""

    @abstractmethod
    def in_years(self, market: Market) -> Self:
        """The one spelling of these terms, with no dates and no rules. Refuses what does not fit the calendar."""

    @abstractmethod
    def default_tolerance(self, spot: float) -> float:
        """In proportion to what the contract pays."""

    @property
    @abstractmethod
    def scale(self) -> float:
        """The spot that the contract's claims call 1."""

    @property
    def unit(self) -> float:
        """The money that their value of 1 stands for."""
        return self.scale

    @property
    def kind(self) -> str:
        """Its row in the table of what is supported."""
        return str(vars(self)["type"])

    @property
    def dates(self) -> int:
        """In all its schedules."""
        return sum(len(times) for name, times in vars(self).items() if name.endswith("_times") and type(times) is tuple)

    def warnings(self, spot: float) -> list[str]:
        """About terms that are valid, but may not say what their author meant."""
        return []

    def shape(self, spot: float) -> Hashable:
        """Equal for terms whose claims are the same, so that they can share a solve."""
        return self


class NoExercise(Terms):
    """The terms of a contract whose holder has no choice to make."""

    @property
    def exercise(self) -> Literal["european"]:
        return "european"


def per_scale(amount: float | None, scale: float) -> str | None:
    """Rounded, so that amounts in the same proportion compare equal."""
    return None if amount is None else f"{amount / scale:.14e}"
