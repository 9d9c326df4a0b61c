"""How to judge a solve under a Lévy model.

`benchmarks/tuning` refits these on random draws, and `make validate` checks the result on fresh ones.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    # The estimate in x over the difference between two meshes, by what the solution has.
    smooth: float = 0.75
    corner: float = 2.5
    kink: float = 1.2
    ripple: float = 2.5
    step: float = 6.0  # that nothing smooths. Each level only narrows the blur, and so shows a small part of the error
    earlier: float = 0.1  # over the difference one level earlier, in case the last vanishes by chance

    in_time: float = 0.5  # with no constraint, over the difference from half the steps
    rough_in_time: tuple[float, float] = (1.0, 0.2)  # if a step crosses the mesh: over that, and over the one before
    change: float = 0.8  # with one, over the change in BDF2's extrapolated value. It covers any order from 1.2 up
    floor: float = 0.15  # of the extrapolation's correction, in case that change vanishes by chance

    for_greeks: tuple[float, float] = (2.0, 0.5)  # in x and in time
    aim: float = 0.5  # the share of the tolerance that a smooth solution's estimate must meet


TUNING = Tuning()
