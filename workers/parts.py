"""How a kind of job is spread over the workers. Its row in `kinds.py` names a subclass of `Parts`.

One task splits the job, a task solves each part, and whichever ends last joins the outputs into the result.
All that passes between them is text, kept in Redis until the job ends.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from engine import Context
from workers.problems import Problem


@dataclass(frozen=True)
class Part:
    payload: str
    share: float  # of the job's progress


@dataclass(frozen=True)
class Output:
    text: str = ""
    results: Collection[object] = ()  # the engine's results and the problems in it, for the metrics and the cache


class Parts(ABC):
    """One job's. Any method may run twice, and in any process; one that raises ProblemError fails the whole job."""

    @staticmethod
    def stored(request: Any) -> tuple[str, str]:
        """The payload for `split`, and what all the parts share. Together they are the key of the cache."""
        return "", request.canonical().model_dump_json()

    @abstractmethod
    def __init__(self, shared: str) -> None:
        """Runs once in each process, however many parts that solves."""

    @abstractmethod
    def split(self, payload: str) -> tuple[Output, list[Part]]:
        """What is known without solving, such as refusals, and the work that is left."""

    @abstractmethod
    def solve(self, payload: str, context: Context) -> Output:
        """One part."""

    @abstractmethod
    def fail(self, payload: str, problem: Problem) -> Output:
        """In place of `solve`, for a part that has passed a limit or keeps killing its process."""

    @abstractmethod
    def join(self, outputs: Sequence[str]) -> str:
        """The result as JSON, from the output of `split` and then those of the parts in their order."""


def json_list(items: Iterable[object]) -> str:
    """Item by item, because one long call into the encoder would keep the API's event loop from the interpreter."""
    return f"[{','.join(json.dumps(item, sort_keys=True, default=str) for item in items)}]"
