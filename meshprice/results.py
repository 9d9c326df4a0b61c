"""The engine's results, laid out for people when they are printed."""

import html
import io
from contextlib import redirect_stdout
from typing import TypeVar, cast

from pydantic import BaseModel

import engine
from app.cli.layouts import print_result
from workers.kinds import KINDS


class _Printable(BaseModel):
    def __str__(self) -> str:
        fields = next(kind.printed for kind in KINDS.values() if isinstance(self, kind.result))
        with redirect_stdout(io.StringIO()) as text:
            print_result(self, fields)
        return text.getvalue().rstrip()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        """For a notebook."""
        return f'<pre style="white-space: pre; overflow-x: auto">{html.escape(str(self))}</pre>'


class PriceResult(_Printable, engine.PriceResult):
    """The answer of `price`."""


class ImpliedVolResult(_Printable, engine.ImpliedVolResult):
    """The answer of `implied_vol`."""


class CalibrationResult(_Printable, engine.CalibrationResult):
    """The answer of `calibrate`."""


class RiskResult(_Printable, engine.RiskResult):
    """The answer of `risk`."""


class BasketResult(_Printable, engine.BasketResult):
    """The answer of `price_basket`."""


class StorageResult(_Printable, engine.StorageResult):
    """The answer of `value_storage`."""


Printable = TypeVar("Printable", bound=_Printable)


def printable(kind: type[Printable], result: BaseModel) -> Printable:
    return cast(Printable, kind.model_construct(**vars(result)))
