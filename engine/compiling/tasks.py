"""Small jobs that between them call every kernel, in the order in which to compile."""

from collections.abc import Callable
from functools import cache, partial
from itertools import chain, zip_longest

import engine
from engine import baskets, storage
from engine.calibration.warm_up import warm_up as warm_up_calibration
from engine.jit import compiling_from
from engine.options import columns
from engine.options.warm_up import FIRST_SAMPLE, SAMPLES
from engine.solvers.kronecker.bdf import take_steps

Task = Callable[[], object]

_FIRST: Task = partial(engine.price, FIRST_SAMPLE)
_OPTIONS: list[Task] = [partial(engine.price, sample) for sample in SAMPLES]
_OTHERS: list[Task] = [storage.warm_up, baskets.warm_up, warm_up_calibration, columns.warm_up]


def _interleaved(tasks: list[Task]) -> list[Task]:
    """Neighbours share kernels, for which one process would wait on another."""
    half = len(tasks) // 2
    return [task for task in chain.from_iterable(zip_longest(tasks[:half], tasks[half:])) if task]


# Once one has succeeded, its kernels are loaded, and it need not run again.
TASKS: list[Task] = [cache(task) for task in [_FIRST, *_interleaved(_OPTIONS + _OTHERS)]]
FIRST_TASK = TASKS[0]


def help_with_the_first() -> None:
    """The first task's kernels are one chain of calls. This starts half-way along it, for a second core."""
    with compiling_from(take_steps):
        _FIRST()
