"""What every method is asked and what it answers, in the claim's units."""

from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Floats

# The columns of a table of readings. Derivatives in the model's other parameters follow these.
VALUE, DELTA, GAMMA, THETA, D_VARIANCE, RHO = range(6)
COLUMNS = 6


@dataclass(frozen=True)
class Query:
    """Value a claim at these spots, each to its tolerance."""

    spots: Floats
    tolerances: Floats
    work_budget: float  # floating-point operations
    sensitivities: bool = False
    exercise_boundary: bool = False
    surface_spots: Floats = field(default_factory=lambda: np.empty(0))
    surface_variances: Floats = field(default_factory=lambda: np.empty(0))


@dataclass
class Answer:
    """A method's findings."""

    table: Floats  # (spots, columns)
    errors: Floats  # (spots), of the value
    surface: Floats  # (surface variances, surface spots)
    surface_error: float = 0.0
    boundary: Floats | None = None  # rows of (time, lower spot, upper spot), with NaN for none
    unknowns: int = 0
    time_steps: int = 0
    limit: str = ""  # what stopped the method short of the tolerance, with the remedy
