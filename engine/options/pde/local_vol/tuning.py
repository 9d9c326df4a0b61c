"""How to judge a solve on a line, by how smooth its solution is. The kernel for a plain vanilla shares these.

`benchmarks/tuning` refits a table on random draws, and `make validate` checks the result on fresh ones.
"""

from typing import NamedTuple

from engine.solvers.line.condensation import DEGREE
from engine.solvers.richardson import Margins


class Tuning(NamedTuple):
    degrees: tuple[int, int]  # of the answer, and of the solve that judges it
    first_levels: tuple[int, int]  # in x and in time
    in_x: float  # the estimate, over the difference between the degrees
    in_time: Margins
    for_greeks: tuple[float, float]  # theirs, over the differences in x and in time
    norm: float = 2.0  # the p of the p-norm that adds up the two directions
    aim: float = 0.7  # the share of the tolerance that the estimate must meet, as a margin against a wrong price


# One period, at one volatility. The extrapolated error is of third order from the first steps on.
SMOOTH = Tuning((DEGREE, DEGREE - 1), (1, 3), 1.5, Margins(0.2, 0.015, 11.0), (1.3, 0.48), aim=0.5)
# Each date adds an error of its own, and these can cancel in a comparison. Between two barriers, the solution can
# decay within one step of the coarsest solve.
DATED = Tuning(SMOOTH.degrees, SMOOTH.first_levels, 2.0, Margins(0.32, 0.025, 14.0), (1.3, 0.6))
# With an exercise boundary, neighbouring degrees share too much of their error.
KINKED = Tuning((DEGREE, DEGREE - 2), (2, 3), 1.3, DATED.in_time, (1.4, 0.7))
# Where the volatility bends, the errors swing more.
ROUGH, KINKED_AND_ROUGH = (own._replace(in_time=Margins(0.4, 0.03, 14.0), norm=1.0, aim=1.0) for own in (DATED, KINKED))

SWEEPING = 3.0  # `in_x`, if after each event the exercise boundary sweeps through the coarse part of the mesh
BESIDE_BOUNDARY = Margins(0.8, 0.1, 14.0)  # for a spot there, the error in time has no steady order
HARD_WITHIN = 0.2  # peak widths from it, within which a spot is beside it

RESTING = 0.1  # of `free_boundary.resting_errors`

PECLETS = (8.0, 2.5)  # the lower degree adds four times the diffusion, so that its effect shows in the estimate
DOMAIN_SHARE = 0.001  # of the tolerance; on a line, a wider domain costs next to nothing
ITERATION_SHARE = 1e-4  # of the tolerance, in each step
SLACK_SHARE = 0.001  # and in all the active sets together
