import math

import numpy as np
import pytest

from engine.solvers.refinement import Assessment, OutOfWork, refine


class Halving:
    """Errors of 1 and 0.001 that halve with each level, at a cost of 1 an assessment."""

    gains = (2.0, 2.0)

    def __init__(self, largest=99, overrun_after=math.inf):
        self.spent, self.largest, self.overrun_after = 0.0, largest, overrun_after

    def assess(self, levels, budget):
        self.spent += 1
        if self.spent > self.overrun_after:
            raise OutOfWork
        return Assessment(levels, np.array([[1.0], [0.001]]) / 2.0 ** np.array(levels)[:, None], np.zeros(1))

    def cost(self, levels):
        return 1.0 if max(levels) <= self.largest else math.inf


@pytest.mark.parametrize(
    ("refinement", "budget", "levels", "limit"),
    [
        (Halving(), 99, (8, 0), None),
        (Halving(), 2, (3, 0), "work"),
        (Halving(overrun_after=2), 99, (3, 0), "work"),
        (Halving(largest=4), 99, (4, 0), "size"),
    ],
)
def test_refinement_raises_only_the_blamed_direction_and_names_its_limit(refinement, budget, levels, limit):
    best, met = refine(refinement, (0, 0), np.array([0.01]), budget)
    assert (best.levels, met) == (levels, limit)
