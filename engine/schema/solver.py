"""How a price is to be computed."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.schema.base import AnyCase, Frozen, NotBoolean, PositiveMoney, Time, refuse

MAX_UNKNOWNS = 100_000  # of a triangle mesh, whose factors then take about 200 MB
MAX_STEPS = 100_000
_WORK_PER_DATE = 4.0  # of a long schedule, in the default budget
MAX_UNKNOWN_STEPS = 200_000_000

Count = Annotated[int, NotBoolean]
Method = Literal["auto", "closed_form", "fourier", "boundary_integral", "pde", "cg", "dg", "dwr"]


class MeshSize(Frozen):
    """A fixed grid, graded towards the strike and the spot, with each cell cut into two triangles."""

    spot_cells: Count = Field(ge=4, description="Cells along the spot.")
    variance_cells: Count = Field(ge=2, description="Cells along the variance.")


class Goal(Frozen):
    """What `dwr` adapts its mesh for, beside the price."""

    type: Annotated[Literal["price", "delta", "l2"], AnyCase] = Field(
        "price", description="`l2` is the root mean square of the error over a window."
    )
    spots: tuple[PositiveMoney, PositiveMoney] | None = Field(
        None, description="`l2`: the window's ends, in the currency of the spot."
    )
    times: tuple[Time, Time] | None = Field(
        None, description="`l2`: adds the error over the same spots between these times, in years or dates."
    )
    tolerance: Annotated[float, Field(gt=0), NotBoolean] | None = Field(
        None,
        description="In the goal's units. The default is `solver.tolerance`; for delta, if that is not given, 1e-4.",
    )

    @model_validator(mode="after")
    def _has_a_window_if_it_needs_one(self) -> Self:
        if self.type == "l2" and self.spots is None:
            refuse(("spots",), "is required for the l2 goal: the lowest and the highest spot", None)
        if self.type != "l2" and (self.spots or self.times):
            refuse(("type",), "must be l2 for a goal with a window; set it, or remove spots and times", self.type)
        if self.type == "price" and self.tolerance:
            refuse(("tolerance",), "is for another goal than the price; use solver.tolerance", self.tolerance)
        if self.spots and self.spots[1] < self.spots[0] * (1 + 1e-6):
            refuse(("spots", 1), "must be above the entry before it", self.spots[1])
        return self


GreekTolerance = Annotated[float, Field(gt=0), NotBoolean] | None


class GreekTolerances(Frozen):
    """Bounds on the Greeks' absolute errors. One left out aims at 1% of its size, and warns if it misses."""

    delta: GreekTolerance = Field(None, description="Per unit of spot.")
    gamma: GreekTolerance = Field(None, description="Of delta, per unit of spot.")
    theta: GreekTolerance = Field(None, description="Per year.")
    vega: GreekTolerance = Field(None, description="Per unit of volatility.")
    rho: GreekTolerance = Field(None, description="Per unit of the rate.")
    vanna: GreekTolerance = Field(None, description="Of delta, per unit of volatility. Needs `outputs.second_order`.")
    volga: GreekTolerance = Field(None, description="Of vega, per unit of volatility. Needs `outputs.second_order`.")


def _spelt_out(goal: object) -> object:
    return {"type": goal} if isinstance(goal, str) else goal


class Solver(Frozen):
    """How accurate the price must be, and how to get there. The fields after `work_budget` are for experts."""

    tolerance: Annotated[float, Field(gt=0), NotBoolean] | None = Field(
        None,
        description="Bound on the absolute error of the price, in the currency of the spot. "
        "The default is 1e-5 of the spot, or 1e-4 of a payout, a notional or a large rebate.",
    )
    greek_tolerances: GreekTolerances | None = Field(None, description="`converged` then binds these Greeks too.")
    method: Annotated[Method, AnyCase] = Field("auto", description="`auto` takes the fastest method that applies.")
    work_budget: Annotated[float, Field(gt=0, le=20_000), NotBoolean] | None = Field(
        None,
        description="Refinement stops before it spends more than this, in billions of floating-point operations. "
        "The default is 500, or 4 a date of a longer schedule; or 4,000 for `cg` and `dg`.",
    )
    degree: Count | None = Field(None, ge=1, le=2, description="`cg`, `dg`: of the elements. The default is 2.")
    scheme: Annotated[Literal["rannacher", "crank_nicolson", "backward_euler", "forward_euler"], AnyCase] | None = (
        Field(None, description="`cg`, `dg`: the time stepping. The default is `rannacher`.")
    )
    steps: Count | None = Field(None, ge=1, le=MAX_STEPS, description="`cg`, `dg`: fixes the number of time steps.")
    mesh: MeshSize | None = Field(None, description="`cg`, `dg`: fixes the mesh.")
    mesh_cache: bool | None = Field(
        None, description="`cg`, `dg`: whether to start from an earlier request's mesh. The default is true."
    )
    complementarity: Annotated[Literal["active_set", "psor"], AnyCase] | None = Field(
        None, description="`cg`, `dg`: the solver for early exercise. The default is `active_set`."
    )
    penalty: Annotated[Literal["symmetric", "nonsymmetric", "incomplete"], AnyCase] | None = Field(
        None, description="`dg`: the form of the interior penalty. The default is `symmetric`."
    )
    time_degree: Count | None = Field(None, ge=0, le=1, description="`dwr`: dG(0) or dG(1). The default is 1.")
    goal: Annotated[Goal, BeforeValidator(_spelt_out)] | None = Field(None, description="`dwr`: what to adapt for.")

    def settled(self, method: str, tolerance: float, dates: int = 0) -> "Solver":
        """For the method that will run: its defaults filled in, and any other method's settings refused."""
        defaults = {"work_budget": min(max(500.0, _WORK_PER_DATE * dates), 4000.0)} | _SETTINGS.get(method, {})
        given = {name: value for name in _EXPERT_FIELDS if (value := getattr(self, name)) is not None}
        for name in sorted(given.keys() - defaults.keys()):
            owners = " or ".join(owner for owner, names in _SETTINGS.items() if name in names)
            message = f"is a setting of {owners}, not of {method}; set solver.method to that, or remove it"
            refuse(("solver", name), message, None, "unsupported")
        solver = self.model_copy(update=defaults | given | {"method": method, "tolerance": tolerance})
        if solver.mesh:
            solver._require_a_mesh_that_fits(solver.mesh)
        return solver

    def _require_a_mesh_that_fits(self, mesh: MeshSize) -> None:
        degree = self.degree or 2
        unknowns = (degree * mesh.spot_cells + 1) * (degree * mesh.variance_cells + 1)
        if self.method == "dg":
            unknowns = 6 * degree * mesh.spot_cells * mesh.variance_cells
        if unknowns > MAX_UNKNOWNS:
            message = f"gives {unknowns:,} unknowns, and the limit is {MAX_UNKNOWNS:,}; use fewer cells"
            refuse(("solver", "mesh"), message, None, "too_large")
        if unknowns * (self.steps or 1) > MAX_UNKNOWN_STEPS:
            message = f"times the mesh's {unknowns:,} unknowns must be at most {MAX_UNKNOWN_STEPS:,}; use fewer"
            refuse(("solver", "steps"), message, self.steps, "too_large")


_ON_TRIANGLES: dict[str, object] = {
    "work_budget": 4000.0,
    "degree": 2,
    "scheme": "rannacher",
    "steps": None,
    "mesh": None,
    "mesh_cache": True,
    "complementarity": "active_set",
}
# Each method's settings, with their defaults.
_SETTINGS = {
    "cg": _ON_TRIANGLES,
    "dg": _ON_TRIANGLES | {"penalty": "symmetric"},
    "dwr": {"time_degree": 1, "goal": Goal()},
}
_EXPERT_FIELDS = sorted({name for names in _SETTINGS.values() for name in names})
