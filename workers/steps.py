"""What a worker does with one step of a solve.

Most jobs are one step. A batch starts as one step too, which checks the requests and adds a step for each part.
Each step of a batch leaves its items in the store, and whoever ends the last one joins them into the result.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from engine import Context, PriceResult
from workers.batch import BatchItem, plan_batch
from workers.batch_defaults import BatchDefaults, Sections
from workers.kinds import BATCH, KINDS
from workers.problems import Fault, Problem, ProblemError, validated
from workers.solving import price_each, solve
from workers.store.layout import FORMAT
from workers.store.shift import NewStep, Shift, Step

MAX_DEATHS = 3

KILLED = Fault.WORKER_DIED.problem(
    f"The worker died {MAX_DEATHS} times while solving this. The usual cause is a lack of memory: "
    "loosen solver.tolerance, lower solver.work_budget, or give the workers more."
)


def run_step(step: Step, shift: Shift, context: Context) -> None:
    """Do the step and store what comes of it. Raises ProblemError if the whole solve has failed."""
    if step.format > FORMAT or step.kind not in KINDS:
        raise ProblemError(Fault.UNAVAILABLE.problem("A newer release queued this job. Upgrade the workers."))
    is_part = step.number > 0
    # A fatal part fails its own items only. If even recording that is fatal, the whole batch fails.
    if step.deaths >= (MAX_DEATHS + 1 if is_part else MAX_DEATHS):
        raise ProblemError(KILLED)
    verdict = Problem.model_validate_json(step.verdict) if step.verdict else None
    if verdict and not is_part:
        raise ProblemError(verdict)
    kind = KINDS[step.kind]
    if kind is not BATCH:
        request = validated(kind.request, json.loads(step.payload))
        result = solve(kind, request, context)
        shift.count_solves(step.kind, _timings([result]))
        shift.finish(step, result.model_dump_json())
    elif is_part:
        _price_part(step, shift, context, verdict or (KILLED if step.deaths >= MAX_DEATHS else None))
    else:
        _split_batch(step, shift)


@lru_cache(maxsize=4)
def _defaults(solve_id: str, shift: Shift) -> BatchDefaults | None:
    """Fetched and checked once by each process, not once for each part."""
    stored = shift.defaults(solve_id)
    return validated(BatchDefaults, json.loads(stored), ("defaults",)) if stored else None


def _split_batch(step: Step, shift: Shift) -> None:
    documents = json.loads(step.payload)
    plan = plan_batch(documents, _defaults(step.id.partition("/")[0], shift))
    parts = [
        NewStep(json.dumps([(position, documents[position]) for position in part]), len(part) / len(documents))
        for part in plan.parts
    ]
    _record_items(step, shift, plan.refused, parts)


def _price_part(step: Step, shift: Shift, context: Context, failure: Problem | None) -> None:
    documents = dict(json.loads(step.payload))
    if failure:
        _record_items(step, shift, dict.fromkeys(documents, failure))
        return
    sections = Sections(_defaults(step.id.partition("/")[0], shift))
    requests = [sections.request(body, position) for position, body in documents.items()]
    outcomes = price_each(requests, context)
    shift.count_solves(step.kind, _timings(outcomes))
    _record_items(step, shift, dict(zip(documents, outcomes, strict=True)))


def _timings(outcomes: Iterable[object]) -> set[tuple[str, float]]:
    """A set, because the results of one shared solve each report its whole time."""
    reports = (getattr(outcome, "solver", None) for outcome in outcomes)
    return {(report.method, report.seconds) for report in reports if report}


def _record_items(
    step: Step, shift: Shift, outcomes: Mapping[int, PriceResult | Problem], new_steps: Sequence[NewStep] = ()
) -> None:
    items = [(position, BatchItem.of(outcome).model_dump_json()) for position, outcome in outcomes.items()]
    repeatable = not any(isinstance(outcome, Problem) and outcome.status >= 500 for outcome in outcomes.values())
    outputs = shift.advance(step, json.dumps(items), new_steps, cacheable=repeatable and not step.verdict)
    if outputs:
        in_order = sorted(item for output in outputs for item in json.loads(output))
        shift.finish(step, f'{{"items":[{",".join(text for _, text in in_order)}]}}')
