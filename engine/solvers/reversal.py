"""A march's states in reverse order, in fixed memory, by Griewank's binomial checkpointing."""

from collections.abc import Callable, Iterator
from math import comb
from typing import TypeVar

State = TypeVar("State")


def reversed_states(
    state: State, step: Callable[[int, State], State], count: int, slots: int, first: int = 0
) -> Iterator[State]:
    """The states count - 1, ..., 0, where state k + 1 is step(k, state k) and `step` leaves its argument alone.

    At most `slots` states are kept. With each step taken up to r times, that covers comb(slots + r, r) states.
    """
    while count > 1:
        repeats = 1
        while comb(slots + repeats, repeats) < count:
            repeats += 1
        skipped = max(count - comb(slots - 1 + repeats, repeats), 1)
        later = state
        for index in range(first, first + skipped):
            later = step(index, later)
        yield from reversed_states(later, step, count - skipped, slots - 1, first + skipped)
        count = skipped
    yield state
