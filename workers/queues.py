"""Celery's three queues. `meshprice worker` gives each its own processes, so no job waits for one of a slower class."""

from typing import Literal

Queue = Literal["quick", "heavy", "bulk"]

# How far each queue's processes lower their priority, which decides who gets a core when there are too few.
NICENESS: dict[Queue, int] = {"quick": 0, "heavy": 5, "bulk": 10}
QUEUES = tuple(NICENESS)

OVERRUN_SECONDS = 3  # after which a solve leaves `quick`, to start again on `heavy`
