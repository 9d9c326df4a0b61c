"""What barrier options and touches share: a corridor, and when it is watched."""

import math
from collections.abc import Hashable
from datetime import date
from typing import Annotated, Any, Protocol

from pydantic import Field

from engine.schema.base import PositiveMoney, refuse
from engine.schema.instruments.schedule import Schedule, dates_of
from engine.schema.instruments.terms import per_scale
from engine.schema.market import Market

Lower = Annotated[PositiveMoney | None, Field(description="Lower barrier, in the currency of the spot.")]
Upper = Annotated[PositiveMoney | None, Field(description="Upper barrier, in the currency of the spot.")]
MonitoringTimes = Annotated[
    Schedule | None,
    Field(description="Watch at these times alone: increasing years or dates, or a rule. The default is continuously."),
]
Touched = Annotated[
    bool | None, Field(description="Whether a barrier was hit before today. Required with past `monitoring_times`.")
]


class Watched(Protocol):
    @property
    def expiry(self) -> float | date: ...
    @property
    def lower(self) -> float | None: ...
    @property
    def upper(self) -> float | None: ...
    @property
    def monitoring_times(self) -> Schedule | None: ...
    @property
    def touched(self) -> bool | None: ...
    @property
    def scale(self) -> float: ...


def require_a_corridor(terms: Watched, subject: str) -> None:
    if terms.lower is None and terms.upper is None:
        refuse(("lower",), f"{subject} needs lower, upper or both", None)
    if terms.lower is not None and terms.upper is not None and terms.lower >= terms.upper:
        refuse(("upper",), f"must be above lower ({terms.lower:g})", terms.upper)
    if terms.monitoring_times == () and terms.touched is None:
        refuse(("monitoring_times",), "must have an entry; remove it to watch continuously", None)


def watching_in_years(terms: Watched, market: Market) -> dict[str, Any]:
    """The fields to replace. A time of 0 stays only if today's spot is a touch."""
    if terms.monitoring_times is None:
        return {}
    dates = dates_of(terms.monitoring_times, "monitoring_times", market, terms.expiry)
    if dates.past and terms.touched is None:
        message = "is in the past; set instrument.touched to say whether a barrier has been hit, or start from today"
        refuse(dates.first, message, None)
    times = tuple(time for time in dates.to_come if time > 0 or is_outside(terms, market.spot))
    return {"monitoring_times": times, "touched": bool(terms.touched)}


def is_outside(terms: Watched, spot: float) -> bool:
    return not (terms.lower or 0.0) < spot < (terms.upper or math.inf)


def is_touched_today(terms: Watched) -> bool:
    """On a date, for terms that are in years."""
    return isinstance(terms.monitoring_times, tuple) and terms.monitoring_times[:1] == (0.0,)


def is_touched_now(terms: Watched, spot: float) -> bool:
    watched = terms.monitoring_times is None or is_touched_today(terms)
    return watched and not terms.touched and is_outside(terms, spot)


def corridor_shape(terms: Watched) -> Hashable:
    return (
        per_scale(terms.lower, terms.scale),
        per_scale(terms.upper, terms.scale),
        terms.monitoring_times,
        terms.touched,
    )
