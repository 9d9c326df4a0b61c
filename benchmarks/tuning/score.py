"""How well some numbers do on a set of draws."""

import math
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks.draws import Body
from benchmarks.validation import sweep
from benchmarks.validation.families import Family
from benchmarks.validation.references.reference import Reference
from engine.options import direct
from engine.options.pde import solves
from engine.options.pde.rollback import Solution, rollback

Draw = tuple[Family, Body, Reference]

_PER_PRICE, _PER_SOLVE = 1.5e8, 4e7  # operations that take as long as the interpreter's part
_MOST_ERROR = 0.75  # of its estimate. The rest is a margin for the draws that were not made
_MOST_UNCOVERED = 0.008  # of the Greeks
_LOOSEST = 100.0  # an estimate that overstates by more is ruled by a bound, which no number here moves
_SHARPNESS, _WARNINGS = 0.3, 3.0  # their weights beside the log of the work
_LEAST_GAIN = 0.01


class Score(NamedTuple):
    work: float  # operations. This and the next are geometric means
    overstatement: float
    warned: float  # the share of results with rough Greeks
    worst: float  # a price's error over its estimate, which one draw in 1,000 passes
    uncovered: float  # the share of Greeks outside their error bars

    def __str__(self) -> str:
        return (
            f"{self.work:.3g} operations, overstated {self.overstatement:.1f} times, {self.warned:.1%} warned, "
            f"errors up to {self.worst:.2f} of their estimates, {self.uncovered:.2%} of Greeks not covered"
        )

    @property
    def danger(self) -> float:
        """Above 1, the bars are too narrow."""
        return max(self.worst / _MOST_ERROR, self.uncovered / _MOST_UNCOVERED)

    @property
    def cost(self) -> float:
        return math.log(self.work) + _SHARPNESS * math.log(self.overstatement) + _WARNINGS * self.warned

    def matches(self, other: "Score") -> bool:
        return self.danger <= max(other.danger, 1) and self.cost < other.cost + _LEAST_GAIN / 2

    def beats(self, other: "Score") -> bool:
        if other.danger > 1 and self.danger < 0.95 * other.danger:
            return True
        return self.danger <= max(other.danger, 1) and self.cost < other.cost - _LEAST_GAIN


def score(draws: list[Draw]) -> Score:
    works, outcomes = [], []

    def counted(*terms: Any, **options: Any) -> Solution:
        solution = rollback(*terms, **options)
        works[-1] += solution.work + _PER_SOLVE
        return solution

    # The kernel for a plain vanilla has its numbers compiled in.
    with patch.object(solves, "rollback", counted), patch.object(direct, "on_a_line", lambda _: None):
        for draw in draws:
            works.append(_PER_PRICE)
            outcomes.append(sweep.judged(*draw))
    errors = [own.price.error / (own.price.bar + 1e-300) for own in outcomes]
    uncovered = [greek.error > greek.bar for own in outcomes for greek in own.greeks.values()]
    return Score(
        work=math.exp(np.log(works).mean()),
        overstatement=math.exp(np.log(np.minimum(sweep.overstatements(outcomes), _LOOSEST)).mean()),
        warned=float(np.mean([own.warned or not own.converged for own in outcomes])),
        worst=float(np.quantile(errors, 0.999, method="higher")),
        uncovered=float(np.mean(uncovered or [0])),
    )
