"""A book on the workers. A part is a JSON list of pairs, a place and its position; an output is a list of shares."""

import json
import math
from collections.abc import Hashable, Sequence

from pydantic import TypeAdapter

from engine import Context, RiskRequest
from engine.portfolio.holdings import Holding, failed, holdings_of
from engine.portfolio.totals import Share, joined
from engine.schema.risk_request import RiskSetting
from engine.schema.sharing import solve_key
from workers.batch import FEWEST_PARTS
from workers.parts import Output, Part, Parts, json_list
from workers.problems import Problem, validated
from workers.solving import isolating_bugs, logged_bug

_Entry = tuple[int, object]  # a place in the book, and its position

_SHARES = TypeAdapter(list[Share])
_MOST_SOLVES_A_PART = 64  # each scenario's included
_FORMULAS_A_SOLVE = 500  # that take as long as one solve of a PDE
_FORMULAS = ("closed_form", "boundary_integral")


class RiskParts(Parts):
    @staticmethod
    def stored(request: RiskRequest) -> tuple[str, str]:
        """Only the setting has been checked. The positions take seconds, so a worker checks them."""
        return json_list(request.positions), request.setting.model_dump_json()

    def __init__(self, shared: str) -> None:
        self._setting = validated(RiskSetting, json.loads(shared))

    def split(self, payload: str) -> tuple[Output, list[Part]]:
        """Positions that share a solve stay together."""
        documents = dict(enumerate(json.loads(payload)))
        holdings, refused = holdings_of(self._setting, documents)
        solves: dict[Hashable, list[int]] = {}
        for place, holding in sorted(holdings.items(), key=lambda item: item[1].position.underlying):
            key = holding.position.underlying, holding.request and solve_key(holding.request.canonical())
            solves.setdefault(key, []).append(place)
        costs = [self._cost(holdings[places[0]]) for places in solves.values()]
        limit = min(max(math.fsum(costs) / FEWEST_PARTS, 4.0), _MOST_SOLVES_A_PART)
        parts: list[list[int]] = []
        load = math.inf
        for places, cost in zip(solves.values(), costs, strict=True):
            if load + cost > limit:
                parts.append([])
                load = 0.0
            parts[-1] += places
            load += cost
        work = [Part(json.dumps([(at, documents[at]) for at in part]), len(part) / len(documents)) for part in parts]
        return _output([Share(positions=refused)]), work

    def solve(self, payload: str, context: Context) -> Output:
        from engine.portfolio.run import shares_of  # which loads Numba, as the API's process must not

        def value(entries: Sequence[_Entry]) -> list[Share]:
            return shares_of(self._setting, dict(entries), context)

        return _output(isolating_bugs(value, json.loads(payload), _met_a_bug))

    def fail(self, payload: str, problem: Problem) -> Output:
        return _output([Share(positions={at: failed(document, problem) for at, document in json.loads(payload)})])

    def join(self, outputs: Sequence[str]) -> str:
        shares = [share for text in outputs for share in _SHARES.validate_json(text)]
        return joined(self._setting, shares).model_dump_json()

    def _cost(self, holding: Holding) -> float:
        """In solves of a PDE."""
        days, vols, _ = self._setting.scenarios.shape if self._setting.scenarios else (0, 0, 0)
        is_a_formula = holding.request is None or holding.request.canonical().solver.method in _FORMULAS
        return (1 + days * vols + 5 * bool(self._setting.previous)) / (_FORMULAS_A_SOLVE if is_a_formula else 1)


def _met_a_bug(entry: _Entry, error: Exception) -> Share:
    place, document = entry
    return Share(positions={place: failed(document, logged_bug(error, json.dumps(document)))})


def _output(shares: list[Share]) -> Output:
    problems = [row.error for share in shares for row in share.positions.values() if row.error]
    return Output(_SHARES.dump_json(shares).decode(), problems)
