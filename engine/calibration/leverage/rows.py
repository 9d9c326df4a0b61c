"""One row of the leverage: the smoothest under which the prices at its end are the goal's.

The unknown is u = log L^2 at the row's knots. The misses are true ones, from the forward equation. Their derivatives
need only be rough, and come from Dupire's equation in the total variance w(k), w_t = local variance x g(w, w', w''):

    (1 - lag x (Delta w / g) (1/2 d^2/dk^2 + dg/dw' d/dk)) dw = Delta w du.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.calibration.leverage.density import Crossing, Density
from engine.calibration.leverage.goal import JUST_BEFORE, Black, Goal
from engine.models import black
from engine.models.leverage import Row

_LAG = 0.85  # 1 is a step of backward Euler, which damps a change too much
_LEAST_SHARE = 0.05  # of g, and of the median gain in variance
_FAINT = 3e-6  # a vega times the volatility, over the spot, below which a miss is mostly the mesh's noise
_UNQUOTED = 3e-3  # the weight of a miss beyond the quotes, where the surface is a guess; it also falls with the vega
_TAPER = 0.25  # deviations, over which the weight falls to that
_BEND = 2e-6  # the penalties on u'' and u', by the deviation, beside the squared relative miss in volatility
_SLOPE = 1e-6
_WILD = 0.3  # a relative miss that counts no further
_LONGEST_STEP = 1.5  # in u
_MOST_SOLVES = 8
_ACTIVE_SET_ROUNDS = 4


class FittedRow(NamedTuple):
    density: Density  # at the row's end
    logs: Floats  # u
    solves: int


class RowFit:
    """`knots` are spots, `quoted` is the range of strikes that matter most, and `bounds` are those of u."""

    def __init__(
        self, goal: Goal, span: tuple[float, float], knots: Floats, quoted: Floats, bounds: tuple[float, float]
    ) -> None:
        start, end = span[0], span[1] * JUST_BEFORE
        self.knots = knots
        self._bounds = bounds
        self._formula = Black.at(goal.carry, end)
        drift = goal.growth(start, end) ** 0.5
        self._strikes = knots * drift  # whose paths pass the knots half way through the row
        self._deviations = goal.deviations(end, self._strikes)
        log_strikes = self._formula.log_strikes(self._strikes)
        gains = self._deviations**2 - goal.deviations(start, knots / drift) ** 2
        gains = np.maximum(gains, _LEAST_SHARE * max(np.median(gains), 1e-3 * self._deviations.min() ** 2))
        self._jacobian, shapes = _linearised(log_strikes, self._deviations**2, gains)
        self.local_variances: Floats = gains / shapes / (end - start)
        vegas = black.slopes(log_strikes, self._deviations) * self._deviations * self._formula.forward
        beyond = np.log(self._strikes / self._strikes.clip(*quoted)) / self._deviations
        wanted = np.maximum(np.exp(-((beyond / _TAPER) ** 2)), _UNQUOTED * vegas / vegas.max())
        self._is_quoted: Flags = np.abs(beyond) < _TAPER
        self.trust: Floats = wanted * vegas**2 / (vegas**2 + _FAINT**2)
        # In deviations of each strike's own volatility, so that a steep wing is held no stiffer than the money.
        gaps = np.diff(np.log(knots)) / np.sqrt(self._deviations[1:] * self._deviations[:-1])
        widths = np.convolve(gaps, [0.5, 0.5])
        self._weights = self.trust * widths
        slopes = np.diff(np.eye(len(knots)), axis=0) / gaps[:, None]
        bends = np.diff(slopes, axis=0) / widths[1:-1, None]
        self._roughness = _BEND * (bends.T * widths[1:-1]) @ bends + _SLOPE * (slopes.T * gaps) @ slopes
        self._roughness *= np.median(gains / self._deviations**2)  # a short row is held no stiffer than a long one
        self._normal = (self._jacobian.T * self._weights) @ self._jacobian + self._roughness

    def smoothed(self, logs: Floats) -> Floats:
        """What a guess would become if it were exact."""
        logs = logs.clip(*self._bounds)
        return (logs + self._step(logs, np.zeros(len(logs)))).clip(*self._bounds)

    def is_capped(self, logs: Floats) -> tuple[Flags, Flags]:
        """At the floor and at the ceiling, among the quotes."""
        counts = self._is_quoted
        return counts & (logs <= self._bounds[0] + 1e-9), counts & (logs >= self._bounds[1] - 1e-9)

    def fitted(self, crossing: Crossing, logs: Floats, settled: float) -> FittedRow:
        """Gauss-Newton steps, until the next would move no volatility by more than this share of itself."""
        best: tuple[float, Density, Floats] | None = None
        step = np.zeros(len(logs))
        for solves in range(1, _MOST_SOLVES + 1):  # noqa: B007
            density = crossing.under(Row(self.knots, np.exp(logs / 2)))
            misses = self._misses(density)
            cost = float(self._weights @ misses**2 + logs @ self._roughness @ logs)
            if best is None or cost < best[0]:
                best = cost, density, logs
                step = self._step(logs, misses)
                step *= min(1.0, _LONGEST_STEP / max(np.abs(step).max(), 1e-300))
            else:
                step /= 3
            if not np.abs(np.sqrt(self.trust) * (self._jacobian @ step)).max() > settled:
                break
            logs = (best[2] + step).clip(*self._bounds)
        assert best is not None
        return FittedRow(best[1], best[2], solves)

    def _misses(self, density: Density) -> Floats:
        """The model's volatility over the goal's, less 1."""
        values = density.time_values(self._strikes, float(self._formula.forward[0]))
        return (self._formula.deviations(self._strikes, values) / self._deviations - 1).clip(-_WILD, _WILD)

    def _step(self, logs: Floats, misses: Floats) -> Floats:
        """A knot that would pass a bound is held on it, and the others make up for that."""
        pull = -self._jacobian.T @ (self._weights * misses) - self._roughness @ logs
        step = np.zeros(len(logs))
        free = np.ones(len(logs), bool)
        for _ in range(_ACTIVE_SET_ROUNDS):
            rest = pull[free] - self._normal[np.ix_(free, ~free)] @ step[~free]
            step[free] = np.linalg.solve(self._normal[np.ix_(free, free)], rest)
            allowed = (logs + step).clip(*self._bounds) - logs
            passes = np.abs(allowed - step) > 1e-12
            step = allowed
            free &= ~passes
            if not passes.any():
                break
        return step


def _linearised(log_strikes: Floats, variances: Floats, gains: Floats) -> tuple[Floats, Floats]:
    """The derivatives of the relative misses in u, and g."""
    identity = np.eye(len(log_strikes))
    first = np.gradient(identity, log_strikes, axis=0)
    second = np.zeros_like(first)
    gaps = np.diff(log_strikes)[:, None]
    second[1:-1] = 2 * np.diff(np.diff(identity, axis=0) / gaps, axis=0) / (gaps[1:] + gaps[:-1])
    slope = first @ variances
    lean = 1 - log_strikes * slope / (2 * variances)
    shapes = np.maximum(lean**2 - slope**2 / 4 * (1 / variances + 1 / 4) + second @ variances / 2, _LEAST_SHARE)
    in_slope = -log_strikes / variances * lean - slope / 2 * (1 / variances + 1 / 4)
    spreading = (gains / shapes)[:, None] * (second / 2 + in_slope[:, None] * first)
    return np.linalg.solve(identity - _LAG * spreading, np.diag(gains)) / (2 * variances[:, None]), shapes
