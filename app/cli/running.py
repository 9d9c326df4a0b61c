"""Runs any kind of job in this process, and prints its result or its problem."""

import sys
from collections.abc import Sequence

from pydantic import BaseModel

from app.cli.layouts import print_result
from app.cli.progress import progress_bar
from engine import PriceRequest, PriceResult
from workers.batch import BatchItem, BatchResult, plan_batch
from workers.batch_defaults import BatchDefaults
from workers.kinds import Kind
from workers.problems import Problem, ProblemError
from workers.solving import price_each, solve

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2


def run_job(kind: Kind, request: BaseModel, as_json: bool) -> int:
    try:
        with progress_bar() as context:
            result = solve(kind, request, context)
    except ProblemError as failure:
        print_problem(failure.problem, as_json)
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


def print_problem(problem: Problem, as_json: bool) -> None:
    if as_json:
        print(problem.model_dump_json(indent=2))
        return
    for line in problem.lines():
        print(f"meshprice: {line}", file=sys.stderr)
