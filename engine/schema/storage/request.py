"""The body of POST /price/storage."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.schema.base import AnyCase, Frozen, NotBoolean, PositiveMoney, Time, refuse, years
from engine.schema.market import require_growth_within
from engine.schema.storage.facility import Facility, RequiredInventory
from engine.schema.storage.market import StorageMarket
from engine.schema.storage.models import LogMeanReverting, MeanReverting, StorageModel
from engine.schema.storage.periods import require_feasible
from engine.schema.storage.rates import Volume

Method = Literal["auto", "upwind", "semi_lagrangian", "cg"]

_MAX_GROWTH = 20  # largest |rate| x horizon; beyond it, late cash is lost in the rounding of early cash


class StorageSolver(Frozen):
    """How accurate the value must be, and how to get there."""

    tolerance: Annotated[float, Field(gt=0), NotBoolean] | None = Field(
        None,
        description="Bound on the absolute error of the price, in the currency of the spot. "
        "The default is 0.1% of the value of a full store at the spot.",
    )
    method: Annotated[Method, AnyCase] = Field(
        "auto", description="`auto` takes `semi_lagrangian`, or `cg` if the inventory has noise."
    )
    degree: Annotated[Literal[1, 2], NotBoolean] = Field(2, description="Of the elements; `upwind` has none.")
    stabilisation: Annotated[float, Field(ge=0, le=10), NotBoolean] | None = Field(
        None, description="For `cg`: the weight of the edge stabilisation, with no unit. The default suits the degree."
    )
    work_budget: Annotated[float, Field(gt=0, le=20_000), NotBoolean] = Field(
        500.0,
        description="Refinement stops before it spends more than this, in billions of floating-point operations.",
    )


class StorageSurfaceAxes(Frozen):
    """Where to sample the value and the policy. An axis that is left out is chosen to suit."""

    times: tuple[Time, ...] | None = Field(
        None, min_length=1, max_length=40, description="Years or dates before the horizon. The default is the start."
    )
    prices: tuple[PositiveMoney, ...] | None = Field(
        None, min_length=1, max_length=101, description="In the currency of the spot."
    )
    inventories: tuple[Volume, ...] | None = Field(None, min_length=1, max_length=101, description="Volumes.")


class StorageOutputs(Frozen):
    """The size of the policy table, and extra results."""

    policy_times: Annotated[int, Field(ge=1, le=2000), NotBoolean] = Field(
        400, description="The most rows in the policy, and steps in the inventory path."
    )
    policy_inventories: Annotated[int, Field(ge=8, le=101), NotBoolean] = Field(
        26, description="The columns in each row of the policy."
    )
    surface: StorageSurfaceAxes | None = Field(None, description="The value and policy surfaces; `{}` picks the axes.")


class StorageRequest(Frozen):
    """One facility to value."""

    market: StorageMarket
    model: StorageModel
    facility: Facility
    solver: StorageSolver = StorageSolver()
    outputs: StorageOutputs = StorageOutputs()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.canonical()
        require_feasible(self.facility.in_years(self.market), self.market)
        return self

    @property
    def tolerance(self) -> float:
        """The tolerance asked for, or its default."""
        full_store = self.facility.capacity * self.facility.price_units_per_volume * self.market.spot
        return self.solver.tolerance or 1e-3 * full_store

    def canonical(self) -> "StorageRequest":
        """The one spelling of this request: times in years, nothing from the past, tolerance and method settled.

        Requests with equal canonical forms have equal results.
        """
        facility = self.facility.in_years(self.market).from_today()
        horizon = years(facility.horizon)
        market = self.market.in_years(horizon, daily=facility.daily)
        require_growth_within(_MAX_GROWTH, market.rate, horizon, ("market", "rate"), "horizon")
        solver = self.solver.model_copy(update={"tolerance": self.tolerance, "method": self._method(facility)})
        parts = {"market": market, "model": self._model_in_years(), "facility": facility, "solver": solver}
        return self.model_copy(update=parts | {"outputs": self._outputs_in_years(horizon)})

    def _model_in_years(self) -> MeanReverting | LogMeanReverting:
        path = ("market", "forward_curve")
        if isinstance(self.model, LogMeanReverting):
            if self.market.forward_curve is None:
                refuse(path, 'is required by log_mean_reverting: a list of {"delivery", "price"}', None)
            return self.model
        if self.market.forward_curve is not None:
            message = "is not used by mean_reverting; remove it, or set model.type to log_mean_reverting"
            refuse(path, message, None, "unsupported")
        seasons = []
        for index, season in enumerate(self.model.seasonality):
            peak = self.market.years_to(season.peak, ("model", "seasonality", index, "peak"), may_be_past=True)
            seasons.append(season.model_copy(update={"peak": peak % season.period}))
        return self.model.model_copy(update={"seasonality": tuple(seasons)})

    def _outputs_in_years(self, horizon: float) -> StorageOutputs:
        axes, times = self.outputs.surface, []
        if axes is None or axes.times is None:
            return self.outputs
        for index, given in enumerate(axes.times):
            path = ("outputs", "surface", "times", index)
            times.append(self.market.years_to(given, path))
            if times[-1] > horizon:
                refuse(path, f"must not be after the horizon ({self.facility.horizon})", str(given))
        return self.outputs.model_copy(update={"surface": axes.model_copy(update={"times": tuple(times)})})

    def _method(self, facility: Facility) -> Method:
        method = self.solver.method
        if method == "auto":
            method = "cg" if facility.inventory_noise else "semi_lagrangian"
        if facility.inventory_noise and method != "cg":
            message = "must be cg or auto when facility.inventory_noise is above 0"
            refuse(("solver", "method"), message, method, "unsupported")
        if self.solver.stabilisation is not None and method != "cg":
            message = "is only for the method cg; remove it, or set solver.method"
            refuse(("solver", "stabilisation"), message, self.solver.stabilisation, "unsupported")
        lacking = None
        if method == "cg" and (facility.inventory_limits or isinstance(facility.terminal, RequiredInventory)):
            lacking = "inventory limits or a required final inventory"
        if method != "semi_lagrangian" and facility.daily:
            lacking = "daily decisions"
        if lacking and facility.inventory_noise:
            refuse(("facility", "inventory_noise"), f"cannot be combined with {lacking}", None, "unsupported")
        if lacking:
            message = f"{method} does not take {lacking}; use semi_lagrangian or auto"
            refuse(("solver", "method"), message, method, "unsupported")
        return method
