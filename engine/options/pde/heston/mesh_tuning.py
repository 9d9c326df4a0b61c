"""How to mesh a claim and judge the result, by how smooth its solution is.

`benchmarks/tuning` refits a table on random draws, and `make validate` checks the result on fresh ones.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from engine.solvers.richardson import Margins

_DEGREES = (5, 7, 9, 11, 15, 19, 23, 31, 39, 47, 59, 71, 87)
_DEGREES_FOR_CUBICS = (5, 7, 9, 12, 15, 20, 23, 31, 39, 47, 59, 71, 87)  # three such lines fill whole tiles


class Pull(NamedTuple):
    """How a feature draws the elements in x to itself."""

    scale: float  # within this many of the tuning's lengths of it, their size is even
    weight: float  # elements to a unit of graded length, at level 0


_BOUNDARY = Pull(0.42, 1.2)
_KNOT = Pull(1.0, 1.0)
_IN_TIME = Margins(0.4, 0.03, 14.0)


class Forecast(NamedTuple):
    """The level that a claim usually needs: `usual`, plus a slope for each of its `Difficulty`, within bounds."""

    usual: float
    slopes: tuple[float, ...]
    least: int
    most: int

    def level(self, difficulty: tuple[float, ...]) -> int:
        level = self.usual + sum(slope * measure for slope, measure in zip(self.slopes, difficulty, strict=False))
        return min(max(round(level), self.least), self.most)


@dataclass(frozen=True, kw_only=True)
class Tuning:
    # The mesh in x. Its length is the peak's width to the power `peak`, times the deviation to the rest.
    degree: int
    lowest: int  # level
    peak: float = 1.0
    strike: Pull
    sharpest: float = 1.0  # the strike's scale shrinks with Feller's ratio, down to this share
    spot: Pull
    knot: Pull = _KNOT  # of an event's kink or jump, in the length to which it spreads by the next
    boundary: Pull = _BOUNDARY  # of an exercise boundary's path, in that path's own length
    boundary_at: float = 1.0  # and the share of the way along it
    boundary_ends_early: bool = False  # whether it travels only until, going back, it meets a dividend
    at_boundary: float = 0.2  # the scale at today's boundary, for a spot next to it
    reach: float = 2.0  # deviations; further from every focus, an American has little but its payoff to resolve

    # The mesh in v. Its scale is in mean variances, times a power of the share of those that would come from v = 0.
    variance_degrees: tuple[int, ...] = _DEGREES
    variance_scale: float = 2.0
    inflow_power: float = 0.25
    crowding: tuple[float, ...] = (0.01,)  # around v0 at each level; the last holds from there on

    # The estimate, over the difference from a solve that is one level coarser, two levels, and so on.
    in_x: tuple[float, ...] = ()
    in_v: tuple[float, ...] = ()
    in_both: tuple[float, ...] = ()  # coarser in x and v at once, in place of those two
    in_time: Margins = _IN_TIME  # of BDF2's extrapolation
    for_greeks: float = 1.5  # their estimate, over the difference from a solve that is coarser in both
    earlier: float = 0.0  # the estimate in v over the difference between the two levels before
    norm: float = 1.0  # the p of the p-norm that adds up the directions
    krylov: float = 1.0  # what an exponential step may leave, in the problem's slacks
    on_all_steps: bool = False  # whether the error in x is measured with all of BDF2's steps, or with half

    gamma_window: float = 0.5  # boundary layers, over which an American's gamma is fitted

    # The climb.
    aim: float = 1.0  # the share of the tolerance that the estimate must meet, with no constraint
    first: tuple[Forecast, Forecast]  # in x and v
    gains: tuple[float, float]  # the factor by which a level cuts each error
    steps: float = 0.3  # BDF2's fewest, over the cube root of the deviation in tolerances


# A polynomial's error can stall for a level, so the change before must bear the last one out.
SMOOTH = Tuning(
    degree=4,
    lowest=0,
    strike=Pull(0.4, 1.0),
    spot=Pull(1.0, 0.7),
    in_x=(1.0,),
    in_v=(1.0,),
    earlier=1 / 7,
    norm=2.0,
    aim=0.8,
    first=(Forecast(1, (), 1, 5), Forecast(3, (), 3, 6)),
    gains=(4.0, 4.0),
)
# Singular where a barrier meets v = 0.
CORNERED = replace(
    SMOOTH,
    in_x=(1.5,),
    in_v=(1.5,),
    earlier=0.1,
    first=(Forecast(2, (), 2, 2), Forecast(4, (), 4, 4)),
    gains=(3.0, 3.0),
)
# The small elements at a barrier magnify the Krylov ripple in gamma, alike in every solve. With jumps, or where
# Feller's condition fails, the series would stall short of this.
GENTLY_CORNERED = replace(CORNERED, krylov=0.01)
# Cut on dates. Near v = 0 each cut stays sharp until the next.
DATED = replace(
    CORNERED, krylov=5.0, first=(Forecast(0.9, (0, 0, 2.5, 0.3), 1, 3), Forecast(3.3, (0, 0, 4.0, 0.4), 3, 6))
)
AVERAGED = replace(DATED, earlier=SMOOTH.earlier, gains=SMOOTH.gains)
# The second derivative jumps at the exercise boundary, so errors fall slowly and swing with where the nodes fall.
# Any one coarser mesh can agree by chance, but the directions swing independently.
KINKED = Tuning(
    degree=3,
    lowest=-1,
    strike=Pull(0.4, 1.2),
    spot=Pull(0.22, 1.2),
    inflow_power=0.0,
    crowding=(2.0, 2.0, 2.0, 2.1, 2.8, 3.5),
    in_x=(1.3, 0.9),
    in_v=(1.2, 0.85),
    norm=1.5,
    first=(Forecast(2.3, (0.96, 0.77), 1, 5), Forecast(3.9, (0.48, 1.44, 2.3), 3, 6)),
    gains=(2.8, 2.8),
)
KINKED_AND_CORNERED = replace(KINKED, first=(Forecast(3, (), 3, 3), Forecast(5, (), 5, 5)))
# On a dilated mesh the boundary crosses few lines, and the error in v falls fast.
DILATED = Tuning(
    degree=3,
    lowest=-3,
    peak=0.0,
    strike=Pull(0.8, 1.15),
    spot=Pull(0.55, 2.0),
    boundary=Pull(0.85, 1.45),
    boundary_at=0.72,
    at_boundary=0.1,
    reach=1.1,
    variance_degrees=_DEGREES_FOR_CUBICS,
    variance_scale=0.86,
    inflow_power=0.5,
    crowding=(0.14, 0.28, 0.42, 0.78, 1.2, 2.0, 2.5, 3.5),
    in_both=(3.4, 1.05),  # with 2 and 0.3, an error that stalled for a level passed 3 wrong prices in 1,000
    for_greeks=0.8,
    norm=1.5,
    first=(
        Forecast(3.4, (0.75, 0.88, 0, -0.68, -0.32, 1.2), -1, 6),
        Forecast(3.6, (0, 0.13, 1.0, 0.25, 0, 0.47), 2, 6),
    ),
    gains=(4.0, 5.0),  # those of a hard claim, as an easy one seldom climbs
)
# A drop moves the boundary by the same amount on every line, so with large ones the mesh is not dilated.
PUT_WITH_DIVIDENDS = replace(
    DILATED,
    peak=0.5,
    strike=Pull(0.35, 0.94),
    sharpest=0.17,
    spot=Pull(0.83, 1.53),
    boundary=Pull(0.86, 1.27),
    boundary_at=0.9,
    boundary_ends_early=True,
    reach=3.4,
    variance_scale=2.4,
    inflow_power=0.6,
    crowding=(0.9,),
    for_greeks=1.2,
    krylov=5.0,
    first=(Forecast(2.8, (0.92, 0.22), 0, 7), Forecast(3.8, (0.31, 0.16, 0.38, -0.09), 2, 6)),
    gains=(5.4, 6.1),
    steps=0.27,
)
DILATED_WITH_DIVIDENDS = replace(
    PUT_WITH_DIVIDENDS,
    boundary=Pull(0.86, 1.6),
    variance_scale=DILATED.variance_scale,
    inflow_power=DILATED.inflow_power,
    crowding=DILATED.crowding,
    first=(Forecast(2.5, (0.59, 0.9, -0.35, -0.28, -0.42), 0, 7), Forecast(3.75, (-0.13, 0, 0.5, 0.45, 0, 0.7), 2, 6)),
    gains=(3.5, 4.5),
)
CALL_WITH_DIVIDENDS = replace(
    PUT_WITH_DIVIDENDS,
    spot=Pull(1.4, 1.5),
    boundary=Pull(0.8, 1.06),
    boundary_at=1.0,
    reach=2.2,
    in_both=(4.2, 1.3),  # the kink that exercise leaves before a drop crosses the lines, so v converges slowly
    on_all_steps=True,
    first=(Forecast(2.7, (1.04,), 0, 7), Forecast(4.0, (0.47, 0, 0.75), 2, 6)),
    gains=(4.8, 4.9),
)


def wary_of_dividends(kinked: Tuning) -> Tuning:
    """Each leaves a kink or a fast exercise boundary in the coarse part of the mesh."""
    return replace(kinked, in_x=tuple(2 * factor for factor in kinked.in_x), on_all_steps=True)
