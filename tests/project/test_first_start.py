"""The first request's kernels are compiled by two processes, one of which starts half-way along their chain."""

import subprocess
import sys

from engine.compiling.tasks import FIRST_TASK

HELPER = """
from engine.compiling.tasks import help_with_the_first
from engine.kernel_cache import cached_only
with cached_only():
    help_with_the_first()
from engine.options.pde.heston.exercise import begin, cross
from engine.solvers.kronecker.bdf import take_steps
print(*[len(kernel.signatures) for kernel in (cross, begin, take_steps)])
"""


def test_the_helper_skips_to_the_time_steps_and_needs_no_kernel_that_the_first_task_does_not():
    FIRST_TASK()
    assert subprocess.check_output([sys.executable, "-c", HELPER], text=True).split() == ["0", "0", "1"]
