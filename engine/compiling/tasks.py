"""Small jobs that between them call every kernel, in the order in which to compile.

Each imports its part of the engine as it runs, so that the first does not wait for the imports of the rest.
"""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from itertools import chain, zip_longest

import engine
from engine.options.warm_up import FIRST_SAMPLE, SAMPLES

Task = Callable[[], object]


def _first() -> None:
    """An American ends by pricing its European. Those kernels come first, while the helper compiles the time steps."""
    european = FIRST_SAMPLE.instrument.model_copy(update={"exercise": "european"})
    engine.price(FIRST_SAMPLE.model_copy(update={"instrument": european}))
    engine.price(FIRST_SAMPLE)


def help_with_the_first() -> None:
    """The first task's kernels are one chain of calls. This starts half-way along it, for a second core."""
    from engine.jit import compiling_from
    from engine.solvers.kronecker.bdf import take_steps

    import_module("engine.options.book")  # only kernels that are already imported can be run as plain Python
    with compiling_from(take_steps):
        engine.price(FIRST_SAMPLE)


def _warm_up(module: str) -> None:
    import_module(f"engine.{module}").warm_up()


def _interleaved(tasks: list[Task]) -> list[Task]:
    """Neighbours share kernels, for which one process would wait on another."""
    half = len(tasks) // 2
    return [task for task in chain.from_iterable(zip_longest(tasks[:half], tasks[half:])) if task]


_OPTIONS: list[Task] = [partial(engine.price, sample) for sample in SAMPLES]
_OTHERS: list[Task] = [
    partial(_warm_up, module) for module in ("storage", "baskets", "calibration.warm_up", "options.columns")
]
# Once one has succeeded, its kernels are loaded, and it need not run again.
TASKS: list[Task] = [cache(task) for task in [_first, *_interleaved(_OPTIONS + _OTHERS)]]
FIRST_TASK = TASKS[0]
