"""A process of the pool. It runs each task whose number it reads, and answers with an empty line."""

import gc
import os
import queue
import sys
from threading import Thread

HELPER = -1  # the number of `help_with_the_first`
_OBJECTS_A_COLLECTION = 100_000  # at Python's default of 700, a tenth of the time goes to the garbage collector


def main() -> None:
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    numbers: queue.SimpleQueue[int] = queue.SimpleQueue()
    Thread(target=_listen, args=(numbers,), daemon=True).start()
    from engine.compiling.tasks import TASKS, help_with_the_first

    while True:
        number = numbers.get()
        (help_with_the_first if number == HELPER else TASKS[number])()
        print(flush=True)


def _listen(numbers: queue.SimpleQueue[int]) -> None:
    """Ends the process with its parent, even in the middle of a task."""
    for line in sys.stdin:
        numbers.put(int(line))
    os._exit(0)


if __name__ == "__main__":
    main()
