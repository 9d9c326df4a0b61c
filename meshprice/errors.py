"""The one exception."""

from collections.abc import Iterator
from contextlib import contextmanager

from workers.problems import Problem, ProblemError


class Error(ValueError):
    """A request that is invalid, or that has no answer. `problem` is what the API would reply."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem

    def __str__(self) -> str:
        return "\n".join(self.problem.lines())


@contextmanager
def as_errors() -> Iterator[None]:
    try:
        yield
    except ProblemError as refusal:
        raise Error(refusal.problem) from None
