"""How to mesh a claim and judge the result, by how smooth its solution is.

The figures were fitted on random sweeps against finer solves; `make bench` checks them on fresh draws.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    degree: int  # of the elements in x
    lowest: int  # level in x
    first_levels: tuple[int, int]  # in x and v
    # In x and in v: the estimate over the difference from a solve that is one level coarser, two levels, and so on.
    safety: tuple[tuple[float, ...], tuple[float, ...]]
    earlier: float  # the estimate in v over the difference between the two levels before
    norm: float  # the p of the p-norm that adds up the directions
    gain: float  # the factor by which a level cuts the error
    strike_scale: float  # of the grading at the strike, in peak widths
    weight: float  # elements to a unit of graded length, at level 0


# A polynomial's error can stall for a level, so the change before must bear the last one out.
SMOOTH = Recipe(
    degree=4,
    lowest=0,
    first_levels=(1, 3),
    safety=((1.0,), (1.0,)),
    earlier=1 / 7,
    norm=1.0,
    gain=4.0,
    strike_scale=0.4,
    weight=1.0,
)
# Singular where a barrier meets v = 0.
CORNERED = Recipe(
    degree=4,
    lowest=0,
    first_levels=(2, 4),
    safety=((1.5,), (1.5,)),
    earlier=0.1,
    norm=1.0,
    gain=3.0,
    strike_scale=0.4,
    weight=1.0,
)
# The second derivative jumps at the exercise boundary, so errors fall slowly and swing with where the nodes fall.
# Any one coarser mesh can agree by chance, but the directions swing independently.
KINKED = Recipe(
    degree=3,
    lowest=-1,
    first_levels=(3, 5),
    safety=((1.3, 0.9), (1.2, 0.85)),
    earlier=0.0,
    norm=1.5,
    gain=2.8,
    strike_scale=0.4,
    weight=1.2,
)


def levels_for_exercise(interest: float, depth: float, tails: float) -> tuple[int, int]:
    """The levels in x and v that an American usually needs, by a regression of the log of each error.

    `interest` is what exercise could gain over the life, in tolerances. `depth` is how many deviations the spot is in
    the money, and `tails` is the deviation over the peak's width.
    """
    stake, depth = math.log(max(interest, 1.0)), min(max(depth, -2.0), 1.2)
    in_x = -4.9 + 0.96 * stake + 0.77 * depth
    in_v = 0.3 + 0.48 * stake + 1.44 * depth + 2.3 * math.log(tails)
    return min(max(round(in_x), 1), 5), min(max(round(in_v), 3), 6)
