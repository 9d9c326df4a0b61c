"""The leverage, fitted row by row from today on, and the prices of the quotes under it."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.calibration.leverage import grid
from engine.calibration.leverage.density import Crossing, Density
from engine.calibration.leverage.goal import JUST_BEFORE, Goal, dividend_at
from engine.calibration.leverage.rows import RowFit
from engine.context import Context
from engine.models.heston import HestonDynamics
from engine.models.leverage import Row
from engine.schema.calibration_result import CappedLeverage

_SETTLED_AT_AN_EXPIRY = 2e-4  # relative, in any volatility
_SETTLED_BETWEEN = 2e-3  # the next row makes up for it
_FLOOR = 0.05  # of the leverage that gives the volatility at the money
_CEILING = 20.0

Bounds = tuple[float | None, float | None]


class Marched(NamedTuple):
    time_values: Floats  # of the quotes: undiscounted, over the spot
    rows: list[Row]
    capped: list[CappedLeverage]
    solves: int


class March:
    """Spots and strikes are over today's spot. The rows end at the `times`, among which are the quotes' expiries."""

    def __init__(self, heston: HestonDynamics, goal: Goal, times: Floats, expiries: Floats, strikes: Floats) -> None:
        self._heston = heston
        self._goal = goal
        self._expiries = expiries
        self._strikes = strikes
        self._first_time = float(times[0])
        self._spans = list(pairwise([0.0, *times.tolist()]))

    def priced(self, rows: list[Row], level: int, context: Context) -> Floats:
        """The time values under these rows."""
        return self._time_values(lambda index, crossing: crossing.under(rows[index]), level, context)

    def fitted(self, spots: Floats, bounds: Bounds, start: list[Row] | None, level: int, context: Context) -> Marched:
        """Each row's knots are among the `spots`."""
        rows: list[Row] = []
        capped: list[CappedLeverage] = []
        solves = 0
        # E[v | spot], as the last row had it. A row's guess is the goal's local variance over that.
        expected = spots, np.full(len(spots), math.log(self._heston.mean_variance(self._first_time)))

        def fit_row(index: int, crossing: Crossing) -> Density:
            nonlocal solves, expected
            span = self._spans[index]
            knots = spots[grid.knots_among(spots, self._goal, span[1])]
            fit = RowFit(self._goal, span, knots, self._quoted(span[1]), self._bounds_of_logs(span[1], bounds))
            if start is None:
                guess = fit.smoothed(np.log(fit.local_variances) - np.interp(knots, *expected))
            else:
                guess = 2 * np.log(start[index].at(knots))
            settled = _SETTLED_AT_AN_EXPIRY if span[1] in self._expiries else _SETTLED_BETWEEN
            found = fit.fitted(crossing, guess, settled)
            trusted = fit.trust >= 1e-4 * fit.trust.max()
            expected = knots[trusted], (np.log(fit.local_variances) - found.logs)[trusted]
            solves += found.solves
            rows.append(found.density.row)
            capped.extend(self._capped(span, fit, found.logs))
            return found.density

        return Marched(self._time_values(fit_row, level, context), rows, capped, solves)

    def _time_values(self, cross: Callable[[int, Crossing], Density], level: int, context: Context) -> Floats:
        values = np.empty(len(self._strikes))
        density = None
        for index, span in enumerate(self._spans):
            context.checkpoint(index / len(self._spans))
            density = cross(index, Crossing(self._heston, self._goal, span, density, level))
            if (own := self._expiries == span[1]).any():
                terms = self._goal.forward(span[1]), dividend_at(self._goal.carry, span[1])
                values[own] = density.time_values(self._strikes[own], *terms)
        return values

    def _quoted(self, time: float) -> Floats:
        """The lowest and the highest strike of the next expiry, at as many deviations from this time's forward."""
        expiry = float(self._expiries[self._expiries >= time].min())
        strikes = self._strikes[self._expiries == expiry]
        moneyness = np.array([strikes.min(), strikes.max()]) / self._goal.forward(expiry)
        ends: Floats = self._goal.forward(JUST_BEFORE * time) * moneyness ** math.sqrt(time / expiry)
        return ends

    def _bounds_of_logs(self, time: float, bounds: Bounds) -> tuple[float, float]:
        level = self._goal.at_the_money(time) / self._heston.deviation(time)
        lowest = bounds[0] or min(_FLOOR * level, (bounds[1] or math.inf) / 2)
        highest = bounds[1] or max(_CEILING * level, 2 * lowest)
        return 2 * math.log(lowest), 2 * math.log(highest)

    def _capped(self, span: tuple[float, float], fit: RowFit, logs: Floats) -> list[CappedLeverage]:
        """One for each run of knots."""
        found = []
        for is_capped, bound in zip(fit.is_capped(logs), ("floor", "ceiling"), strict=True):
            for first, end in np.flatnonzero(np.diff(is_capped, prepend=False, append=False)).reshape(-1, 2):
                spots = (self._goal.carry.spot * fit.knots[[first, end - 1]]).tolist()
                found.append(CappedLeverage(times=span, spots=spots, bound=bound, leverage=math.exp(logs[first] / 2)))
        return found
