"""What every method is asked and what it answers, in the claim's units."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.options.greek_aims import GreekAims
from engine.schema.result import DwrReport, TriangleReport
from engine.schema.solver import Solver
from engine.solvers.refinement import Levels, Limit

# The columns of a table of readings. Any derivatives in the model's parameters follow, in the schema's order.
VALUE, DELTA, GAMMA, THETA, VEGA, RHO = range(6)
COLUMNS = 6
GREEKS = slice(DELTA, COLUMNS)
# A kernel that prices in money adds these figures to the columns. The five Greeks' errors come last.
ERROR, IMPLIED_VOL, GREEK_ERRORS, FIGURES = 6, 7, 8, 13

LIMITS: dict[Limit, str] = {
    None: "",
    "work": "the work budget is spent; raise solver.work_budget or loosen solver.tolerance",
    "size": "the mesh is at its largest, or the solves at their most precise; loosen solver.tolerance",
}
_NO_SETTINGS = Solver()


@dataclass(frozen=True)
class Query:
    """Value a claim at these spots, each to its tolerance."""

    spots: Floats
    tolerances: Floats
    work_budget: float  # floating-point operations
    parameters: int = 0  # how many the model has, if the derivatives in them are wanted
    exercise_boundary: bool = False
    surface_spots: Floats = field(default_factory=lambda: np.empty(0))
    surface_variances: Floats = field(default_factory=lambda: np.empty(0))
    settings: Solver = _NO_SETTINGS
    mesh: bool = False
    history: bool = False
    vega_map: bool = False
    strike: float = 1.0  # in money, for a method's own reports
    unit: float = 1.0  # the money that a value of 1 stands for
    greek_aims: GreekAims | None = None  # with none, a method need do nothing for the Greeks
    head_start: Levels = ()  # the `climb` of a like claim, from which `pde` may begin

    @property
    def sensitivities(self) -> bool:
        return self.parameters > 0


@dataclass
class Answer:
    """A method's findings."""

    table: Floats  # (spots, columns)
    errors: Floats  # (spots), of the value
    greek_errors: Floats  # (spots, 5)
    surface: Floats  # (surface variances, surface spots)
    surface_error: float = 0.0
    boundary: Floats | None = None  # rows of (time, lower spot, upper spot), with NaN for none
    unknowns: int = 0
    time_steps: int = 0
    climb: Levels = ()  # the levels that `pde` needed above its forecast, in each direction of its first stage
    limit: str = ""  # what stopped the method short of the tolerance, with the remedy
    triangles: TriangleReport | None = None
    dwr: DwrReport | None = None
    extras: dict[str, Any] = field(default_factory=dict)  # fields of the result that only this method has, in money
