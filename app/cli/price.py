"""`meshprice price`: the same job as over HTTP, in this process."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from app.cli.tables import print_batch, print_result
from app.reading import read_json
from engine import Context, PriceRequest, PriceResult
from workers.batch import BatchItem, BatchRequest, BatchResult, plan_batch
from workers.pricing import price_each
from workers.problems import Fault, Problem, ProblemError, validated

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
COMPILE_NOTE = "(a first run compiles its kernels)"


def price_file(file: str, *, as_json: bool) -> int:
    """Print the outcome and return the exit status."""
    try:
        document = read_json(_read(file))
        if isinstance(document, dict) and "requests" in document:
            return _price_batch(validated(BatchRequest, document).requests, as_json)
        return _price_one(validated(PriceRequest, document), as_json)
    except ProblemError as refusal:
        _print_problem(refusal.problem, as_json)
        return EXIT_BAD_INPUT


def _read(file: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    except OSError as error:
        raise ProblemError(Fault.NOT_FOUND.problem(f"Cannot read {file!r}: {error.strerror}.")) from None


def _price_one(request: PriceRequest, as_json: bool) -> int:
    with Console(stderr=True).status(f"Pricing {COMPILE_NOTE}"):
        (outcome,) = price_each([request], Context())
    if isinstance(outcome, Problem):
        _print_problem(outcome, as_json)
        return EXIT_FAILED
    if as_json:
        print(outcome.model_dump_json(indent=2))
    else:
        print_result(outcome)
    return 0


def _price_batch(documents: Sequence[object], as_json: bool) -> int:
    plan = plan_batch(documents)
    outcomes: dict[int, PriceResult | Problem] = dict(plan.refused)
    console = Console(stderr=True)
    columns = ("Pricing", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), COMPILE_NOTE)
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=len(documents))
        for part in plan.parts:
            context = _PartProgress(len(outcomes), len(part), lambda done: bar.update(task, completed=done))
            outcomes.update(zip(part, price_each(list(part.values()), context), strict=True))
            context.checkpoint(1)

    batch = BatchResult(items=tuple(BatchItem.of(outcomes[position]) for position in range(len(documents))))
    if as_json:
        print(batch.model_dump_json(indent=2))
    else:
        print_batch(batch, {position: request for part in plan.parts for position, request in part.items()})
    return EXIT_FAILED if any(item.error for item in batch.items) else 0


class _PartProgress(Context):
    """Reports the progress of one part as a count of the batch's items."""

    def __init__(self, before: int, size: int, report: Callable[[int], None]) -> None:
        self._before, self._size, self._report = before, size, report
        self._shown = 0

    def checkpoint(self, progress: float) -> None:
        if (done := self._before + int(progress * self._size)) > self._shown:
            self._shown = done
            self._report(done)


def _print_problem(problem: Problem, as_json: bool) -> None:
    if as_json:
        print(problem.model_dump_json(indent=2))
        return
    for line in [f"{error.field}: {error.message}" for error in problem.errors] or [problem.detail]:
        print(f"meshprice: {line}", file=sys.stderr)
