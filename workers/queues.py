"""The three queues. Every worker has a process for each, so that no job waits for one of a slower class."""

from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:  # the supervisor reads this module, and starts the sooner without the schemas
    from engine import PriceRequest

Queue = Literal["quick", "heavy", "bulk"]

# How far each process lowers its priority, which decides who gets a core when there are too few.
NICENESS: dict[Queue, int] = {"quick": 0, "heavy": 5, "bulk": 10}
QUEUES = tuple(NICENESS)

# The tightest tolerances of a quick price, as multiples of the default. Early exercise converges the more slowly.
TIGHTEST_EUROPEAN = 0.009
TIGHTEST_EARLY_EXERCISE = 0.4


def queue_of_price(request: "PriceRequest") -> Queue:
    """Judged from the canonical request alone, since a job that moved once it had proved slow would run twice."""
    if request.solver.method in ("closed_form", "fourier", "boundary_integral"):
        return "quick"
    if request.solver.method != "pde":
        return "heavy"
    tightest = TIGHTEST_EUROPEAN if request.instrument.exercise == "european" else TIGHTEST_EARLY_EXERCISE
    return "quick" if request.tolerance >= tightest * request.default_tolerance else "heavy"
