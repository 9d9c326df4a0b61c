"""Runs any kind of job in this process, and prints its result or its problem."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pydantic import BaseModel
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from app.cli.layouts import print_result
from app.files.sheet import File
from engine import Context, PriceRequest, PriceResult
from workers.batch import BatchItem, BatchResult, plan_batch
from workers.batch_defaults import BatchDefaults
from workers.kinds import Kind
from workers.problems import Fault, Problem, ProblemError
from workers.solving import price_each, solve

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2


def exit_status(work: Callable[[], int], as_json: bool) -> int:
    """That of `work`, unless it refuses its input."""
    try:
        return work()
    except ProblemError as refusal:
        _print_problem(refusal.problem, as_json)
        return EXIT_BAD_INPUT


def read_file(file: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    except OSError as error:
        raise ProblemError(Fault.NOT_FOUND.problem(f"Cannot read {file!r}: {error.strerror}.")) from None


def read_files(files: Sequence[str]) -> list[File]:
    """Each is known by its bare name, unless two share one."""
    names = [Path(file).name for file in files]
    shown = names if len(set(names)) == len(names) else files
    return [File(name, read_file(file)) for name, file in zip(shown, files, strict=True)]


def run_job(kind: Kind, request: BaseModel, as_json: bool) -> int:
    try:
        with progress_bar() as context:
            result = solve(kind, request, context)
    except ProblemError as failure:
        _print_problem(failure.problem, as_json)
        return EXIT_FAILED
    if as_json:
        print(result.model_dump_json(indent=2))
    else:
        print_result(result, kind.printed)
    return 0


def run_batch(
    documents: Sequence[object], defaults: BatchDefaults | None = None
) -> tuple[BatchResult, dict[int, PriceRequest]]:
    """The result, and the valid requests by position."""
    plan = plan_batch(documents, defaults)
    outcomes: dict[int, PriceResult | Problem] = dict(plan.refused)
    with progress_bar(len(documents)) as context:
        for part in plan.parts:
            share = context.part(len(outcomes) / len(documents), len(part) / len(documents))
            outcomes.update(zip(part, price_each(list(part.values()), share), strict=True))
            share.checkpoint(1)
    batch = BatchResult(items=tuple(BatchItem.of(outcomes[position]) for position in range(len(documents))))
    return batch, {position: request for part in plan.parts for position, request in part.items()}


@contextmanager
def progress_bar(items: int | None = None) -> Iterator[Context]:
    """Counts the items, or else per cent."""
    total, count = (items, MofNCompleteColumn()) if items else (100, TaskProgressColumn())
    console = Console(stderr=True)
    columns = (BarColumn(), count, TimeElapsedColumn(), "(a first run compiles its kernels)")
    with Progress(
        *columns, console=console, transient=True, disable=not (console.is_terminal or console.is_jupyter)
    ) as bar:
        task = bar.add_task("", total=total)
        yield _Counter(total, lambda done: bar.update(task, completed=done))


class _Counter(Context):
    """Reports progress as a count that never falls."""

    def __init__(self, total: int, report: Callable[[int], None]) -> None:
        self._total, self._report, self._shown = total, report, 0

    def checkpoint(self, progress: float) -> None:
        if (done := int(progress * self._total + 1e-6)) > self._shown:
            self._shown = done
            self._report(done)


def _print_problem(problem: Problem, as_json: bool) -> None:
    if as_json:
        print(problem.model_dump_json(indent=2))
        return
    for line in problem.lines():
        print(f"meshprice: {line}", file=sys.stderr)
