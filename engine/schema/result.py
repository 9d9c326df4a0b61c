"""What a pricing job returns. Money is in the currency of the spot, and times are in years from now."""

from collections.abc import Generator
from typing import Any

from pydantic import Field

from engine.schema.base import Frozen

GREEK_NAMES = ("delta", "gamma", "theta", "vega", "rho")  # those that every result has


def is_absent(value: object) -> bool:
    return value is None


class Greeks(Frozen):
    """Derivatives of the price."""

    delta: float = Field(description="Per unit of spot.")
    gamma: float = Field(description="Of delta, per unit of spot.")
    theta: float = Field(description="Per year of calendar time.")
    vega: float = Field(description="Per unit of volatility (of the square root of v0 under Heston).")
    rho: float = Field(description="Per unit parallel shift of the rate curve.")
    vanna: float | None = Field(
        None, exclude_if=is_absent, description="With `outputs.second_order`: of delta, per unit of volatility."
    )
    volga: float | None = Field(
        None, exclude_if=is_absent, description="With `outputs.second_order`: of vega, per unit of volatility."
    )

    def __iter__(self) -> Generator[tuple[str, Any], None, None]:
        """The names and values of those that are there."""
        return ((name, value) for name, value in vars(self).items() if value is not None)


class Valuation(Frozen):
    """A price with its error and Greeks."""

    price: float = Field(description="In the currency of the spot.")
    error_estimate: float = Field(description="Meant as an upper bound on the price's absolute error, in its currency.")
    converged: bool = Field(
        description="Whether the error estimate is within the tolerance, and any `solver.greek_tolerances` are met."
    )
    greeks: Greeks
    greek_errors: Greeks | None = Field(
        None,
        description="Each meant as an upper bound on that Greek's absolute error, in its unit. "
        "Null only in a result that an earlier release stored.",
    )


class LadderPoint(Valuation):
    """The contract valued at another spot."""

    spot: float = Field(description="In the currency of the spot.")


class Surface(Frozen):
    """The price over spot and variance. The tolerance does not bind it; it has an estimate of its own."""

    spots: tuple[float, ...] = Field(description="In the currency of the spot.")
    variances: tuple[float, ...] = Field(description="Values of v0, per year.")
    prices: tuple[tuple[float, ...], ...] = Field(description="`prices[variance][spot]`, in the currency of the spot.")
    error_estimate: float = Field(description="The largest estimated error of these prices, in their currency.")


class ExerciseBoundary(Frozen):
    """At each time, with the variance at v0, exercise pays for spots from `lower` to `upper`.

    An open end is null. Where no spot within reach is worth exercising at, both are null.
    """

    times: tuple[float, ...] = Field(description="Years from now, increasing.")
    lower: tuple[float | None, ...] = Field(description="A call's boundary or a put's second, in the spot's currency.")
    upper: tuple[float | None, ...] = Field(description="A put's boundary or a call's second, in the spot's currency.")


class Mesh(Frozen):
    """The triangles on which the price was computed."""

    spots: tuple[float, ...] = Field(description="Of each vertex, today, in the currency of the spot.")
    variances: tuple[float, ...] = Field(description="Of each vertex, per year.")
    triangles: tuple[tuple[int, int, int], ...] = Field(description="Vertices, counter-clockwise, counted from 0.")
    indicators: tuple[float, ...] = Field(description="Each triangle's share of the indicated error; they sum to 1.")


class ComplementarityReport(Frozen):
    """What early exercise cost in the finest solve."""

    solver: str = Field(description="`active_set` or `psor`.")
    iterations_per_step: float = Field(description="Mean count of the active set's rounds, or PSOR's outer ones.")
    sweeps_per_step: float | None = Field(description="Mean count of PSOR's sweeps.")
    relaxation: float | None = Field(description="The factor that PSOR chose, with no unit.")


class TriangleReport(Frozen):
    """How `cg` or `dg` ran."""

    degree: int = Field(description="Of the elements.")
    scheme: str = Field(description="The time stepping.")
    elements: int = Field(description="Triangles in the final mesh.")
    refinements: int = Field(description="Rounds of solve, estimate, mark and refine.")
    mesh_cached: bool = Field(description="Whether the solve started from an earlier request's mesh.")
    complementarity: ComplementarityReport | None = Field(description="Null unless early exercise can pay.")


class GoalEstimate(Frozen):
    """The dual-weighted estimate of one quantity's error, in its units."""

    space: float = Field(
        description="The signed part from the meshes in the spot, in the goal's unit: the truth less what is reported."
    )
    time: float = Field(description="The signed part from the time slabs, in the goal's unit.")
    error_estimate: float = Field(description="Meant as an upper bound on the absolute error, in the goal's unit.")
    converged: bool = Field(description="Whether that is within the quantity's tolerance.")


class DwrReport(Frozen):
    """One space-time mesh of `dwr`, and the errors on it."""

    cells: int = Field(description="Over all the slabs.")
    slabs: int = Field(description="Time slabs.")
    price: GoalEstimate
    goal: GoalEstimate = Field(description="Of `solver.goal`; by default the price again.")


class SpaceTimeSlab(Frozen):
    """A stretch of time with a mesh of its own. The indicators of all the slabs sum to 1."""

    start: float = Field(description="Years from now.")
    end: float = Field(description="Years from now.")
    spots: tuple[float, ...] = Field(description="The vertices, in the currency of the spot.")
    prices: tuple[float, ...] = Field(
        description="At each vertex, at `start`, in the currency of the spot. Accurate only where the goal needs it."
    )
    space_indicators: tuple[float, ...] = Field(description="Each cell's share of the indicated error.")
    time_indicator: float = Field(description="The share of the error that is due to the slab's length.")


class SolverReport(Frozen):
    """How the price was computed."""

    method: str = Field(description="The method that ran.")
    unknowns: int = Field(description="Nodes of the finest mesh, or of the Fourier quadrature.")
    time_steps: int = Field(description="Steps of the finest solve. An exponential step spans a whole period.")
    seconds: float = Field(description="Wall-clock seconds of the solve; a shared solve reports its whole time.")
    triangles: TriangleReport | None = Field(None, description="For `cg` and `dg`.")
    dwr: DwrReport | None = Field(None, description="For `dwr`.")


class NoteReport(Frozen):
    """An autocallable's prospects. The probabilities are the pricing measure's, not forecasts."""

    call_times: tuple[float, ...] = Field(description="The observations to come before expiry, in years from now.")
    call_probabilities: tuple[float, ...] = Field(description="That the note is called at each of them, as decimals.")
    loss_probability: float = Field(description="That it repays less than the notional, as a decimal.")
    probability_error: float = Field(description="The largest estimated error of these probabilities, with no unit.")
    expected_life: float = Field(description="Years until it is called or expires, on average.")
    par_coupon: float | None = Field(
        description="The coupon at which the price is the notional, as a share of that; null if none can be paid."
    )
    par_coupon_error: float | None = Field(description="Its estimated error, as a share of the notional.")


class PriceResult(Valuation):
    """The answer to a PriceRequest."""

    warnings: tuple[str, ...] = Field(description="Limits that were met, and input that looks like a slip.")
    solver: SolverReport
    implied_vol: float | None = Field(
        None, description="Black volatility of a European vanilla, as a decimal; null where the price cannot fix it."
    )
    ladder: tuple[LadderPoint, ...] | None = Field(None, description="With `outputs.ladder`, in its order.")
    surface: Surface | None = Field(None, description="With `outputs.surface`.")
    exercise_boundary: ExerciseBoundary | None = Field(None, description="With `outputs.exercise_boundary`.")
    sensitivities: dict[str, float] | None = Field(
        None, description="With `outputs.sensitivities`: the price's change per unit of each model parameter, by name."
    )
    note: NoteReport | None = Field(None, description="With `outputs.note`.")
    mesh: Mesh | None = Field(None, description="With `outputs.mesh`, from `cg` and `dg`.")
    space_time_mesh: tuple[SpaceTimeSlab, ...] | None = Field(None, description="With `outputs.mesh`, from `dwr`.")
    history: tuple[DwrReport, ...] | None = Field(None, description="With `outputs.history`: each mesh in turn.")
    vega_map: tuple[tuple[float, ...], ...] | None = Field(
        None, description="With `outputs.vega_map`: the price's change per unit of each of `model.vols`."
    )
