"""One underlying's market and model, in years, and how they move."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.options.rates import TermStructure
from engine.schema.base import MAX_YEARS, years
from engine.schema.market import DAYS_PER_YEAR, Curve, Dividend, Market
from engine.schema.models import LocalVol, Model
from engine.schema.risk_request import Underlying
from engine.schema.sections import hashed_once
from engine.schema.solver import Solver
from engine.schema.vol_shift import shifted
from engine.schema.vol_surface import VolSurface

SAME_TIME = 1e-9
_AT_ONCE = 1e-6  # when a last row that has passed is taken to end
_LEAST_SPOT = 1e-9  # of today's: a dividend takes it no lower


@dataclass(frozen=True)
class World:
    market: Market
    model: Model
    solver: Solver
    year: int  # in days

    @classmethod
    def of(cls, underlying: Underlying) -> "World":
        market, model = underlying.market, underlying.model
        model = model.in_years(market) if hasattr(model, "in_years") else model
        return cls(market.in_years(MAX_YEARS), hashed_once(model), underlying.solver, DAYS_PER_YEAR[market.day_count])

    def paid_by(self, time: float) -> float:
        """The cash dividends up to then."""
        return sum(dividend.amount for dividend in self.market.dividends if years(dividend.time) <= time + SAME_TIME)

    def spot_after(self, start: float, time: float) -> float:
        """Of a spot that stays at `start`, but for its dividends."""
        return max(start - self.paid_by(time), _LEAST_SPOT * self.market.spot)

    def after(self, span: float) -> "World":
        """With the same forward rates, and the same volatility for each date."""
        if span == 0:
            return self
        market = self.market
        dividends = [Dividend.model_construct(time=years(d.time) - span, amount=d.amount) for d in market.dividends]
        moved = {
            "spot": self.spot_after(market.spot, span),
            "rate": _rolled(market.rate, span),
            "dividend_yield": _rolled(market.dividend_yield, span),
            "dividends": tuple(dividend for dividend in dividends if years(dividend.time) > SAME_TIME),
        }
        return replace(self, market=market.model_copy(update=moved), model=self._model_with(_aged(self.model, span)))

    def shifted(self, vol: float) -> "World":
        """With `vol` added to whatever vega moves."""
        return replace(self, model=hashed_once(shifted(self.model, vol))) if vol else self

    def _model_with(self, update: dict[str, Any]) -> Model:
        return hashed_once(type(self.model).model_validate(dict(self.model) | update)) if update else self.model


def _rolled(rate: float | Curve, span: float) -> float | Curve:
    if not isinstance(rate, Curve):
        return rate
    curve = TermStructure(rate)
    pillars = [years(time) for time in rate.times if years(time) > span + SAME_TIME] or [span + 1.0]
    zero_rates = tuple(curve.average(span, time) for time in pillars)
    return Curve.model_construct(times=tuple(time - span for time in pillars), zero_rates=zero_rates)


def _aged(model: Any, span: float) -> dict[str, Any]:
    """The fields that change as time passes."""
    if isinstance(model, VolSurface):
        return _rows_after(model, span, "expiries", ("strikes", "vols"))
    if isinstance(model, LocalVol):
        times = [years(time) for time in model.times]
        now = tuple(float(np.interp(span, times, column)) for column in zip(*model.vols, strict=True))
        later = [row for row, time in enumerate(times) if time > span + SAME_TIME]
        return {
            "times": (0.0, *(times[row] - span for row in later)),
            "vols": (now, *(model.vols[row] for row in later)),
        }
    return _rows_after(model, span, "times", ("leverage",)) if hasattr(model, "leverage") else {}


def _rows_after(model: Any, span: float, axis: str, tables: tuple[str, ...]) -> dict[str, Any]:
    """For a model whose rows each hold up to their time, and whose last carries on."""
    times = getattr(model, axis)
    first = min(sum(time <= span + SAME_TIME for time in times), len(times) - 1)
    kept = {name: getattr(model, name)[first:] for name in tables}
    return kept | {axis: tuple(time - span if time > span + SAME_TIME else _AT_ONCE for time in times[first:])}
