"""Strikes under the same cash dividends, from a few solves.

In units of the strike they differ only in the spot and in the size of the dividends. A solve at one size serves every
spot, so the values are interpolated in the size. Solves are added, halving the gaps, for the rows that need them.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats, Integers
from engine.context import Context
from engine.options.contracts.claim import Claim
from engine.options.greek_aims import GREEK_COUNT
from engine.options.query import COLUMNS, DELTA, GAMMA, GREEKS, VALUE, Answer, Query
from engine.solvers.refinement import Levels

Valuer = Callable[[Claim, Query, Context], Answer]

# By the number of solves, the error over the polynomial's terms from the quadratic on. Any one can vanish by chance.
# They suit a kink, as a deep put has where a dividend just pays the interest on the strike.
_SAFETIES = {3: (10.0,), 4: (1.0, 16.0), 5: (0.1, 16.0, 64.0)}
_MOST_GREEK_SAFETY = 8.0  # more would magnify the solves' own noise, which their error bars already count
_FEWEST_ROWS = 5  # that are worth one more solve
_NEAR_SHARE, _FAR_SHARE = 0.7, 1.5  # of a row's tolerance, for a solve at an end of its gap, and for one beyond
_GREEK_SHARE = 0.25  # of a Greek's aim, for its interpolation
_FIRST_PROGRESS = 0.25  # for each of the first three solves


class _Node(NamedTuple):
    """A solve at one size. It is NaN in the rows that it was not made for."""

    size: float
    table: Floats
    errors: Floats  # (rows, 6): of the value and the Greeks
    climb: Levels  # past the forecast, which its neighbours are likely to need too


class Chain:
    """The `claim` is the first row's. `sizes` are each row's dividends over its strike, in any one unit."""

    def __init__(self, value: Valuer, claim: Claim, sizes: Floats, query: Query, context: Context) -> None:
        self._value, self._claim, self._sizes, self._query, self._context = value, claim, sizes, query, context
        rows = len(sizes)
        table, greek_errors = np.zeros((rows, COLUMNS + query.parameters)), np.zeros((rows, GREEK_COUNT))
        self._answer = Answer(table, np.zeros(rows), greek_errors, np.empty((0, 0)))
        self._served = np.zeros(rows, bool)

    def solve(self) -> tuple[Answer, Flags]:
        """The answer, and the rows in which it holds. The others need solves of their own."""
        rows, (least, most) = np.arange(len(self._sizes)), (self._sizes.min(), self._sizes.max())
        low, middle, high = np.linspace(least, most, 3).tolist()
        nodes: list[_Node] = []
        for index, size in enumerate((middle, low, high)):
            part = self._context.part(index * _FIRST_PROGRESS, _FIRST_PROGRESS)
            nodes.append(self._node(size, rows, middle - low, nodes[:1], part))
        self._either_side(rows, nodes, low, middle, high)
        return self._answer, self._served

    def _either_side(self, rows: Integers, nodes: list[_Node], low: float, middle: float, high: float) -> None:
        below = self._sizes[rows] < middle
        for own, ends in ((rows[below], (low, middle)), (rows[~below], (middle, high))):
            if len(own):
                self._within(own, nodes, *ends)

    def _within(self, rows: Integers, nodes: list[_Node], low: float, high: float) -> None:
        middle = (low + high) / 2
        nearest = sorted(nodes, key=lambda node: abs(node.size - middle))[: max(_SAFETIES)]
        left = self._interpolate(rows, nearest)
        if len(np.unique(self._sizes[left])) >= _FEWEST_ROWS:
            added = self._node(middle, left, high - low, nearest[:2], self._context.part(3 * _FIRST_PROGRESS, 0.0))
            self._either_side(left, [*nearest, added], low, middle, high)

    def _node(self, size: float, rows: Integers, gap: float, neighbours: list[_Node], context: Context) -> _Node:
        query, factor = self._query, size / self._sizes.item(0)
        claim = replace(self._claim, dividends=tuple((time, factor * cash) for time, cash in self._claim.dividends))
        shares = np.where(np.abs(self._sizes[rows] - size) > 1.001 * gap, _FAR_SHARE, _NEAR_SHARE)
        head_start = tuple(map(min, zip(*(node.climb for node in neighbours), strict=False)))
        own = replace(query, spots=query.spots[rows], tolerances=shares * query.tolerances[rows], head_start=head_start)
        found = self._value(claim, own, context)
        self._answer.unknowns = max(self._answer.unknowns, found.unknowns)
        self._answer.time_steps = max(self._answer.time_steps, found.time_steps)
        errors = np.full((len(self._sizes), COLUMNS), np.nan)
        node = _Node(size, np.full_like(self._answer.table, np.nan), errors, found.climb)
        node.table[rows], node.errors[rows] = found.table, np.column_stack([found.errors, found.greek_errors])
        return node

    def _interpolate(self, rows: Integers, nodes: list[_Node]) -> Integers:
        """Serve the rows that these nodes suffice for. Returns those that a nearer node might serve."""
        sizes, at = np.array([node.size for node in nodes]), self._sizes[rows]
        tables, own_errors = np.array([n.table[rows] for n in nodes]), np.array([n.errors[rows] for n in nodes])
        table, missed = _newton(sizes, tables, at)
        missed[self._straddles_exercise(tables)] = np.inf
        solved = np.einsum("nr,nrc->rc", np.abs(_weights(sizes, at)), own_errors)
        allowed = np.full(solved.shape, np.inf)
        allowed[:, VALUE] = self._query.tolerances[rows]
        if aims := self._query.greek_aims:
            allowed[:, GREEKS] = aims.allowed(self._query.spots[rows], table[:, GREEKS])
        # A Greek that the solves themselves left rough is reported as rough, as in any shared solve.
        rough = (own_errors[:2].max(axis=0) > allowed) & (missed <= _GREEK_SHARE * allowed)
        rough[:, VALUE] = False
        errors = solved + missed
        served = ((errors <= allowed) | rough).all(axis=1)
        answer, done = self._answer, rows[served]
        answer.table[done], answer.errors[done] = table[served], errors[served, VALUE]
        answer.greek_errors[done] = errors[served, GREEKS]
        self._served[done] = True
        within_reach: Integers = rows[~served & (solved[:, VALUE] < 2 * allowed[:, VALUE])]
        return within_reach

    def _straddles_exercise(self, tables: Floats) -> Flags:
        """Where the holder exercises today at some sizes only. No polynomial follows that."""
        exercised = (tables[:, :, DELTA] == self._claim.payoff.slope) & (tables[:, :, GAMMA] == 0)
        straddles: Flags = exercised.any(axis=0) & ~exercised.all(axis=0)
        return straddles


def _newton(sizes: Floats, tables: Floats, at: Floats) -> tuple[Floats, Floats]:
    """The polynomial through `tables`, (sizes, rows, columns), and the errors of its value and Greeks.

    The first two sizes enclose the rows. A kink may lie anywhere between them, and a term's coefficient can pass
    through zero from row to row. So each term counts as it is midway, in the row where it is largest.
    """
    differences, table, terms = tables, tables[0].copy(), []
    for order in range(1, len(sizes)):
        differences = np.diff(differences, axis=0) / (sizes[order:] - sizes[:-order])[:, None, None]
        table += (at[:, None] - sizes[:order]).prod(axis=1, keepdims=True) * differences[0]
        midway = (sizes[:2].mean() - sizes[:order]).prod()
        terms.append(np.abs(midway * differences[0, :, :COLUMNS]).max(axis=0))
    table[(table < 0) & (tables >= 0).all(axis=0)] = 0.0  # keep a sign that every solve has
    table[(table > 0) & (tables <= 0).all(axis=0)] = 0.0
    safeties = np.repeat(np.array(_SAFETIES[len(sizes)])[:, None], COLUMNS, axis=1)
    safeties[:, GREEKS] = np.minimum(safeties[:, GREEKS], _MOST_GREEK_SAFETY)
    worst = (safeties * terms[1:]).max(axis=0)
    return table, np.tile(worst, (len(at), 1))


def _weights(sizes: Floats, at: Floats) -> Floats:
    """Lagrange's: (sizes, rows)."""
    others = [np.delete(sizes, index)[:, None] for index in range(len(sizes))]
    return np.array([((at - rest) / (size - rest)).prod(axis=0) for size, rest in zip(sizes, others, strict=True)])
