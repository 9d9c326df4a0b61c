"""What becomes of a contract while time passes and the spot stands still, but for its dividends.

Events before the horizon are applied here. One at the horizon is left at time 0, where /price applies it to the spot.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from engine.portfolio.world import SAME_TIME, World
from engine.schema.base import years
from engine.schema.instruments import Asian, Autocallable, Barrier, Instrument, Touch
from engine.schema.instruments.schedule import in_years
from engine.schema.instruments.watching import is_outside


class Path(NamedTuple):
    """From a spot of `start` today."""

    world: World
    start: float
    horizon: float

    def at(self, time: float) -> float:
        return self.world.spot_after(self.start, time)

    def passed(self, times: Any) -> list[float]:
        """Of a schedule. For one that is watched all the time, the moments at which the spot moves."""
        if not isinstance(times, tuple):
            times = (0.0, *(years(dividend.time) for dividend in self.world.market.dividends))
        return [time for time in times if time < self.horizon - SAME_TIME]


class Aged(NamedTuple):
    terms: Instrument | None  # None once it has ended
    cash: float = 0.0  # paid on the way
    floor: float = 0.0  # the most that exercise on the way would have paid


def depends_on_the_path(terms: Instrument, path: Path) -> bool:
    """Whether the terms at the horizon may differ from one spot to another."""
    schedules = [times for name, times in terms if name.endswith("_times") and isinstance(times, tuple) and times]
    has_event = any(times[0] <= path.horizon + SAME_TIME for times in schedules)
    return has_event or (terms.type != "digital" and path.world.paid_by(path.horizon) > 0)


def aged(terms: Instrument, path: Path) -> Aged:
    update, cash, has_ended = _PASSING.get(terms.type, _nothing_happens)(terms, path)
    if has_ended:
        return Aged(None, cash)
    return Aged(retimed(terms.model_copy(update=update), -path.horizon), cash, _best_exercise(terms, path))


def retimed(terms: Instrument, later_by: float) -> Instrument:
    """With every time later by so much. Those that this puts in the past are dropped."""
    if later_by == 0:
        return terms

    def moved(time: float) -> float:
        return 0.0 if abs(time + later_by) <= SAME_TIME else time + later_by

    update: dict[str, Any] = {"expiry": moved(years(terms.expiry))}
    for name, times in terms:
        if name.endswith("_times") and isinstance(times, tuple):
            update[name] = tuple(time for time in map(moved, times) if time >= 0)
    return terms.model_copy(update=update)


Passing = tuple[dict[str, Any], float, bool]  # the fields that change, the cash paid, and whether that ends it


def _nothing_happens(terms: Instrument, path: Path) -> Passing:
    return {}, 0.0, False


def _watch(terms: Barrier | Touch, path: Path) -> Passing:
    touches = [time for time in path.passed(terms.monitoring_times) if is_outside(terms, path.at(time))]
    if terms.touched or not touches:
        return {}, 0.0, False
    if isinstance(terms, Barrier) and terms.knock == "out":
        exercised = _best_exercise(terms, path._replace(horizon=min(touches)))
        return {}, max(terms.rebate, exercised), True
    if isinstance(terms, Touch) and terms.paid == "at_touch":
        return {}, terms.payout, True
    return {"touched": True}, 0.0, False


def _fix(terms: Asian, path: Path) -> Passing:
    return {"past_fixings": (*terms.past_fixings, *map(path.at, path.passed(terms.fixing_times)))}, 0.0, False


def _observe(terms: Autocallable, path: Path) -> Passing:
    missed = terms.missed_coupons or 0
    cash = 0.0
    observed = path.passed(in_years(terms.observation_times))
    for time, call_level in zip(observed, terms.autocall_levels, strict=False):
        level = path.at(time) / terms.reference
        if level >= terms.coupon_level:
            cash += terms.notional * terms.coupon * (1 + missed)
        missed = 0 if level >= terms.coupon_level else missed + terms.memory
        if level >= call_level:
            return {}, cash + terms.notional, True
    lows = (path.at(time) / terms.reference for time in path.passed(terms.knock_in_times))
    update = {
        "missed_coupons": missed,
        "knocked_in": terms.knocked_in or any(low <= terms.knock_in_level for low in lows),
        "autocall_level": terms.autocall_levels[len(observed) :],
    }
    return update, cash, False


def _best_exercise(terms: Any, path: Path) -> float:
    """An American's best moments are today and just before a dividend, which is the spot after the one before it."""
    if terms.exercise == "european" or getattr(terms, "touched", False):
        return 0.0
    payoffs = (terms.side * (path.at(time) - terms.strike) for time in path.passed(terms.exercise_times))
    return float(max([0.0, *payoffs]))


_PASSING: dict[str, Callable[[Any, Path], Passing]] = {
    "barrier": _watch,
    "touch": _watch,
    "asian": _fix,
    "autocallable": _observe,
}
