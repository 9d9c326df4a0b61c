"""What one adaptive solve learnt, for the next to start from.

The tolerance loop goes in whole rounds, and mostly ends well inside the tolerance. The next solve need not: it takes
the fewest triangles and steps that the estimate shows to suffice.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from engine.arrays import Floats
from engine.fem.triangles.mesh import TriangleMesh
from engine.options.triangles.exercise import ExerciseHistory

_SPACE_AIM = 0.4  # of the tolerance. The estimate in space is noisy, and a miss costs a round
_WHOLE_AIM = 0.75
_TIME_AIMS = 0.2, 0.45
_FEWEST_STEPS = 12
_LEAST_POWER = 1.25  # for each degree


@dataclass(frozen=True)
class HeadStart:
    """A mesh and steps. `errors` are those expected of them in space and in time, or zero if they are not known."""

    mesh: TriangleMesh
    steps: int
    errors: Floats = field(default_factory=lambda: np.zeros(2))
    on_finer_mesh: ExerciseHistory = field(default_factory=ExerciseHistory.none)
    on_mesh: ExerciseHistory = field(default_factory=ExerciseHistory.none)

    def with_steps_for(self, tolerance: float, usual: int) -> "HeadStart":
        """As many as leave the error in time what room the mesh does, or the `usual` if that error is not known.

        An exercise history knows only the times that it was made at, so with one, the steps can only halve.
        """
        in_space, in_time = self.errors / tolerance
        if in_time == 0:
            return replace(self, steps=usual)
        aim = min(max(_WHOLE_AIM - in_space, _TIME_AIMS[0]), _TIME_AIMS[1])
        factor = min(max(math.sqrt(in_time / aim), 0.5), 4.0)  # second order is not trusted further
        steps = max(2 * math.ceil(factor * self.steps / 2), _FEWEST_STEPS)
        if len(self.on_mesh.times):
            steps = steps if 2 * steps == self.steps and steps >= usual else self.steps
        return replace(self, steps=steps, errors=self.errors * [1, (self.steps / steps) ** 2])


def fewest_triangles(sizes: list[int], shares: list[float], degree: int) -> tuple[float, float]:
    """How many should meet the aim, and their error, from the meshes that were assessed. Errors are over the tolerance.

    Between the last two, the error is taken as a power of the size. Nothing is known of a mesh before the first.
    """
    if len(sizes) == 1 or not 0 < shares[-1] < _SPACE_AIM < shares[-2]:
        return sizes[-1], shares[-1]
    power = max(math.log(shares[-2] / shares[-1]) / math.log(sizes[-1] / sizes[-2]), _LEAST_POWER * degree)
    return sizes[-1] * (shares[-1] / _SPACE_AIM) ** (1 / power), _SPACE_AIM
