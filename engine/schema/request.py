"""The body of POST /price."""

from typing import Self

from pydantic import model_validator

from engine.schema.base import Frozen, refuse, years
from engine.schema.instruments import Instrument
from engine.schema.market import Curve, Market, require_growth_within
from engine.schema.models import LocalVol, Model, StochasticLocalVol
from engine.schema.outputs import Outputs
from engine.schema.packing import packed
from engine.schema.solver import Goal, Solver
from engine.schema.support import choose_method, require_outputs
from engine.schema.vol_surface import VolSurface

MAX_GROWTH = 200  # largest |rate| x expiry, which keeps every discount factor and forward finite
NO_OUTPUTS = Outputs()  # every canonical request that asks for none has this very object


class PriceRequest(Frozen):
    """One contract to price."""

    __slots__ = ("_canonical", "_packed")  # unlike private attributes, slots are neither compared nor copied

    market: Market
    model: Model
    instrument: Instrument
    solver: Solver = Solver()
    outputs: Outputs = NO_OUTPUTS

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.packed()  # which needs the canonical form
        return self

    @property
    def tolerance(self) -> float:
        """The tolerance asked for, or its default."""
        return self.solver.tolerance or self.default_tolerance

    @property
    def default_tolerance(self) -> float:
        return self.instrument.default_tolerance(self.market.spot)

    def canonical(self) -> "PriceRequest":
        """The one spelling of this request: times in years, schedules sorted, tolerance and method settled.

        Requests with equal canonical forms have equal results.
        """
        canonical: PriceRequest | None = getattr(self, "_canonical", None)
        if canonical is None:
            object.__setattr__(self, "_canonical", canonical := self._settled())
        return canonical

    def packed(self) -> bytes:
        """The row of `engine.schema.packing`; empty if this request has none, or asks for any extra output."""
        row: bytes | None = getattr(self, "_packed", None)
        if row is None:
            own = self.canonical()
            row = packed(own.market, own.model, own.instrument, own.solver) if own.outputs is NO_OUTPUTS else b""
            object.__setattr__(self, "_packed", row)
        return row

    def _settled(self) -> "PriceRequest":
        instrument = self.instrument.in_years(self.market)
        expiry = years(instrument.expiry)
        model = self.model
        if isinstance(model, LocalVol | VolSurface | StochasticLocalVol):
            model = model.in_years(self.market)
        horizon = model.horizon(expiry) if isinstance(model, VolSurface) else expiry
        market = self.market if _is_plain(self.market) else self.market.in_years(horizon)
        for name in ("rate", "dividend_yield"):
            require_growth_within(MAX_GROWTH, getattr(market, name), horizon, ("market", name), "expiry")
        method = choose_method(market, model, instrument, self.solver.method, needs_dual=self.outputs.vega_map)
        require_outputs(self.outputs, self.model, instrument, method)
        self._require_second_order_for_its_tolerances()
        solver = self.solver.settled(method, self.tolerance, instrument.dates)
        if solver.goal and solver.goal.type != "price":
            solver = solver.model_copy(update={"goal": self._settled_goal(solver.goal, expiry)})
        outputs = self.outputs if any(vars(self.outputs).values()) else NO_OUTPUTS
        sections = {"market": market, "model": model, "instrument": instrument, "solver": solver, "outputs": outputs}
        return self.model_copy(update=sections)

    def _require_second_order_for_its_tolerances(self) -> None:
        for name in ("vanna", "volga") if self.solver.greek_tolerances and not self.outputs.second_order else ():
            if given := getattr(self.solver.greek_tolerances, name):
                refuse(
                    ("solver", "greek_tolerances", name), "needs outputs.second_order; set that, or remove it", given
                )

    def _settled_goal(self, goal: Goal, expiry: float) -> Goal:
        path, times = ("solver", "goal"), None
        if goal.times:
            times = tuple(self.market.years_to(time, (*path, "times", at)) for at, time in enumerate(goal.times))
            if not times[0] + 1e-9 < times[1] <= expiry:
                refuse((*path, "times", 1), "must be later than the entry before it, and not after expiry", times[1])
        lower, upper = (getattr(self.instrument, end, None) for end in ("lower", "upper"))
        if goal.spots and not (lower or 0) <= goal.spots[0] < goal.spots[1] <= (upper or goal.spots[1]):
            refuse((*path, "spots"), "must lie between the barriers", goal.spots)
        tolerance = goal.tolerance or self.solver.tolerance or (1e-4 if goal.type == "delta" else self.tolerance)
        return goal.model_copy(update={"times": times, "tolerance": tolerance})


def _is_plain(market: Market) -> bool:
    """With no calendar and no schedule, a market has only one spelling."""
    has_curves = isinstance(market.rate, Curve) or isinstance(market.dividend_yield, Curve)
    return not (has_curves or market.dividends or market.valuation_date) and market.day_count == "actual/365"
