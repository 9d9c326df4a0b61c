"""What a task does with one step of a solve. Step 0 is the whole job, or splits it and adds a step for each part."""

import json
from collections.abc import Sequence
from functools import lru_cache

from engine import Context
from workers.kinds import KINDS
from workers.parts import Output, Part, Parts
from workers.problems import Fault, Problem, ProblemError, validated
from workers.solving import solve
from workers.store.claims import Claims, Step
from workers.store.layout import FORMAT

MAX_DEATHS = 3

KILLED = Fault.WORKER_DIED.problem(
    f"The worker died {MAX_DEATHS} times while solving this. The usual cause is a lack of memory: "
    "loosen solver.tolerance, lower solver.work_budget, or give the workers more."
)


def run_step(step: Step, claims: Claims, context: Context) -> None:
    """Do the step and store what comes of it. Raises ProblemError if the whole solve has failed."""
    if step.format > FORMAT or step.kind not in KINDS:
        raise ProblemError(Fault.UNAVAILABLE.problem("A newer release queued this job. Upgrade the workers."))
    kind = KINDS[step.kind]
    failure = step.verdict or (KILLED if step.deaths >= MAX_DEATHS else None)
    if failure and step.number == 0:
        raise ProblemError(failure)
    if step.deaths > MAX_DEATHS:  # a fatal part fails alone, unless even recording that is fatal
        raise ProblemError(KILLED)
    if kind.parts is None:
        result = solve(kind, validated(kind.request, json.loads(step.payload)), context)
        claims.finish(step, result.model_dump_json(), [result])
        return

    parts = _parts(kind.parts, step.solve_id, claims)
    added: Sequence[Part] = ()
    if failure:
        output = parts.fail(step.payload, failure)
    elif step.number:
        output = parts.solve(step.payload, context)
    else:
        output, added = parts.split(step.payload)
    if outputs := claims.advance(step, output, added, cacheable=not failure and _is_repeatable(output)):
        claims.finish(step, parts.join(outputs))


@lru_cache(maxsize=4)
def _parts(kind: type[Parts], solve_id: str, claims: Claims) -> Parts:
    return kind(claims.shared(solve_id))


def _is_repeatable(output: Output) -> bool:
    return not any(isinstance(result, Problem) and result.status >= 500 for result in output.results)
