"""The race of `speed`, on the reference cases in ../shared/cases that QuantLib's dates and engines can express."""

import json
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from benchmarks import quantlib_side, speed
from benchmarks.draws import Body
from benchmarks.measure import ROOT
from benchmarks.quantlib_side import DOUBLING
from benchmarks.rival import Rival

CASES = ROOT.parent / "shared" / "cases"


def report(cases: int, seed: int) -> Iterator[str]:
    if not CASES.is_dir():
        yield "Skipped: ../shared/cases is not part of the repository."
        return
    outcomes = defaultdict(list)
    for family in ("heston_european", "heston_american", "contracts"):
        for case in map(json.loads, (CASES / f"{family}.jsonl").read_text().splitlines()):
            body, truth = case["request"], case["price"]
            if not quantlib_side.can_price(body):
                continue
            rival = Rival(partial(quantlib_side.price, body), truth)
            tolerance = 1e-5 * body["market"]["spot"]
            tighter = {"European, 1e-6": tolerance / 10} if family == "heston_european" else {}
            for name, allowed in ({_name(body): tolerance} | tighter).items():
                if case["uncertainty"] < allowed / 2:
                    attempts = rival.cheapest(DOUBLING, allowed), rival.cheapest_pair(DOUBLING, allowed)
                    theirs, missed = zip(*((each.seconds, each.error > allowed) for each in attempts), strict=True)
                    ours = speed.our_seconds(body, allowed, truth)
                    outcomes[name].append(speed.Outcome(ours, [*theirs], [*missed]))
    yield from speed.header("Doubling ladder", "With Richardson")
    yield from (speed.row(name, found) for name, found in outcomes.items())


def _name(body: Body) -> str:
    terms = body["instrument"]
    if terms["type"] == "barrier":
        return "Barrier"
    return terms.get("exercise", "european").title() + (", cash dividends" if "dividends" in body["market"] else "")
