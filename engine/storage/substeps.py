"""The short steps within a stage, which `upwind` and `cg` need because their trading is explicit."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Integers
from engine.storage.lease import Lease, Tariff
from engine.storage.timeline import Timeline, fastest, stage_counts

_MOST_SUBSTEPS = 16  # in a stage, between two chances to cancel


class Substep(NamedTuple):
    pull: float  # the price process's, over the step
    worth: float  # of a unit of gas, at the step's middle
    tariff: Tariff


def explicit_steps(lease: Lease, longest_move: float, level: int) -> tuple[Integers, Integers]:
    """Stages and substeps for each period that keep the CFL condition: no step moves further than `longest_move`,
    halved `level` times.
    """
    needed = np.array([(period.end - period.start) * fastest(period) for period in lease.periods]) / longest_move
    counts = np.maximum(stage_counts(lease, 0), np.ceil(np.minimum(needed / _MOST_SUBSTEPS, 1e9)))
    substeps = np.clip(np.ceil(needed / counts), 1, _MOST_SUBSTEPS)
    return counts.astype(np.int64) * 2**level, substeps.astype(np.int64)


def substeps_of(timeline: Timeline, stage: int, counts: Integers) -> tuple[float, list[Substep]]:
    """Their length, and the steps, latest first. `counts` has their number in a stage of each period."""
    lease, count = timeline.lease, int(counts[timeline.period_of[stage]])
    times = np.linspace(timeline.times[stage + 1], timeline.times[stage], count + 1)
    pulls = lease.process.pull(times[1:], times[:-1])
    middles = (times[1:] + times[:-1]) / 2
    tariffs = map(lease.tariff, lease.discount(middles).tolist())
    return times[0] - times[1], list(map(Substep, pulls.tolist(), lease.worth(middles).tolist(), tariffs))
