"""How to judge a solve under a Lévy model.

`benchmarks/tuning` refits these on random draws, and `make validate` checks the result on fresh ones.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    # The estimate in x over the difference between two meshes, by what the solution has.
    smooth: float = 1.5
    corner: float = 2.5
    kink: float = 1.2
    ripple: float = 2.5
    step: float = 6.0  # that nothing smooths. Each level only narrows the blur, and so shows a small part of the error
    earlier: float = 0.2  # over the difference one level earlier: no level is believed to gain more

    in_time: float = 1.0  # with no constraint, over the difference from half the steps
    change: float = 0.8  # with one, over the change in BDF2's extrapolated value. It covers any order from 1.2 up
    floor: float = 0.15  # of the extrapolation's correction, in case that change vanishes by chance

    for_greeks: tuple[float, float] = (2.0, 0.5)  # in x and in time


TUNING = Tuning()
