"""A batch on the workers. A part and an output are each a JSON list of pairs: a position, and its request or item."""

import json
from collections.abc import Mapping, Sequence

from engine import Context, PriceResult
from workers.batch import BatchItem, BatchRequest, plan_batch
from workers.batch_defaults import BatchDefaults, Sections
from workers.parts import Output, Part, Parts, json_list
from workers.problems import Problem, validated
from workers.solving import price_each


class BatchParts(Parts):
    @staticmethod
    def stored(request: BatchRequest) -> tuple[str, str]:
        """Only the envelope has been checked. The items take seconds, so a worker checks them."""
        return json_list(request.requests), request.defaults.model_dump_json() if request.defaults else ""

    def __init__(self, shared: str) -> None:
        self._defaults = validated(BatchDefaults, json.loads(shared), ("defaults",)) if shared else None
        self._sections = Sections(self._defaults)

    def split(self, payload: str) -> tuple[Output, list[Part]]:
        documents = json.loads(payload)
        plan = plan_batch(documents, self._defaults)
        parts = [
            Part(json.dumps([(position, documents[position]) for position in part]), len(part) / len(documents))
            for part in plan.parts
        ]
        return _items(plan.refused), parts

    def solve(self, payload: str, context: Context) -> Output:
        documents = dict(json.loads(payload))
        requests = [self._sections.request(document, position) for position, document in documents.items()]
        return _items(dict(zip(documents, price_each(requests, context), strict=True)))

    def fail(self, payload: str, problem: Problem) -> Output:
        return _items({position: problem for position, _ in json.loads(payload)})

    def join(self, outputs: Sequence[str]) -> str:
        in_order = sorted(item for output in outputs for item in json.loads(output))
        return f'{{"items":[{",".join(text for _, text in in_order)}]}}'


def _items(outcomes: Mapping[int, PriceResult | Problem]) -> Output:
    items = [(position, BatchItem.of(outcome).model_dump_json()) for position, outcome in outcomes.items()]
    return Output(json.dumps(items), outcomes.values())
