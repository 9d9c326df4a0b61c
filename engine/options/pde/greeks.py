"""From a solution to the price and its Greeks."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.recovery import recover, smoothed_derivatives
from engine.jit import kernel
from engine.options.contracts.claim import Claim
from engine.options.pde.frame import Frame
from engine.options.pde.periods import Period
from engine.options.pde.problem import Problem
from engine.options.pde.rollback import Solution
from engine.options.pde.stepper import IN_EXPIRY, LEVEL, SHAPE
from engine.options.query import COLUMNS, DELTA, GAMMA, RHO, THETA, VALUE, VEGA
from engine.solvers.richardson import extrapolate


class Reading(NamedTuple):
    """One solve's table, as if the holder waited at every spot. It is NaN where it would need a tangent."""

    spots: Floats
    table: Floats
    exercised: Flags

    def rows(self, rows: slice) -> "Reading":
        return Reading(self.spots[rows], self.table[rows], self.exercised[rows])


def readings(finest: Solution, half: Solution | None, spots: Floats, parameters: int) -> Floats:
    """The table of `engine.options.query`, extrapolated from a solve with `half` the steps if there is one."""
    rough = reading_of(half, spots, parameters) if half else None
    return answer_of(finest.problem, reading_of(finest, spots, parameters), rough)


def answer_of(problem: Problem, finest: Reading, half: Reading | None = None) -> Floats:
    table, claim = finest.table.copy(), problem.claim
    if half:
        table = extrapolate(table, half.table)
        table[:, GAMMA] = finest.table[:, GAMMA]  # whose error in time is less than the noise that this would add
    if problem.keeps_convexity and _is_convex(claim):
        np.maximum(table[:, GAMMA], 0.0, out=table[:, GAMMA])
    exercise_rows(table, claim, finest.spots, finest.exercised)
    return table


def reading_of(solution: Solution, spots: Floats, parameters: int) -> Reading:
    problem, mesh, frame = solution.problem, solution.mesh, solution.problem.frame
    positions = frame.positions(spots, 0.0)
    profile = mesh.profile(solution.layer, solution.crossed.time_derivative)
    found = recover(mesh.line.nodes, profile, mesh.kinks | solution.pinned, positions, mesh.line.degree + 3)
    found *= frame.numeraire(positions)[:, None]
    in_x = np.array([found[0, :, LEVEL], found[1, :, SHAPE], found[2, :, SHAPE]])
    if mesh.gamma_window:
        _smooth_bend(solution, profile[:, SHAPE].copy(), positions, in_x)
    table = table_of(frame, solution.period, spots, in_x, found[0, :, IN_EXPIRY], parameters)
    derivatives = found[0, :, LEVEL + 1 :]  # in the other factors, then the tangents
    if mesh.shear:  # so far the derivative in a factor is at a fixed point of the mesh, whose x moves with it
        derivatives[:, 0] -= mesh.shear * positions * found[1, :, LEVEL]
    _fill_in(table, derivatives, mesh.factors, problem.needs_rho_tangent, mesh.vega_scale)
    return Reading(spots, table, _exercised(solution, spots, positions, in_x[0]))


@kernel
def _fill_in(table: Floats, derivatives: Floats, factors: int, has_rho: bool, vega_scale: float) -> None:
    """Rho's tangent stands between the derivatives in the factors and those in the other parameters."""
    for row in range(len(table)):
        if has_rho:
            table[row, RHO] = derivatives[row, factors] if factors < derivatives.shape[1] else np.nan
        for parameter in range(max(table.shape[1] - COLUMNS, 1)):
            column = parameter + (has_rho and parameter >= factors)
            derivative = derivatives[row, column] if column < derivatives.shape[1] else np.nan
            if parameter == 0:
                table[row, VEGA] = vega_scale * derivative
            if COLUMNS + parameter < table.shape[1]:
                table[row, COLUMNS + parameter] = derivative


def _smooth_bend(solution: Solution, shape: Floats, positions: Floats, in_x: Floats) -> None:
    """Each line in v leaves a ripple where it meets the exercise boundary. A fit removes them from gamma."""
    mesh, frame = solution.mesh, solution.problem.frame
    fitted = smoothed_derivatives(mesh.line.nodes, shape, solution.pinned, positions, mesh.gamma_window)
    slope, bend = fitted * frame.numeraire(positions)
    np.copyto(in_x[2], bend + (2 * frame.tilt - 1) * (slope - in_x[1]), where=np.isfinite(bend))


def _is_convex(claim: Claim) -> bool:
    """A put is not where a dividend would take the whole spot."""
    return claim.is_vanilla and not (claim.dividends and claim.payoff.side < 0)


def _exercised(solution: Solution, spots: Floats, positions: Floats, values: Floats) -> Flags:
    """Where exercise pays today: the value is no more than the payoff, or the nodes on both sides are pinned."""
    claim, pinned = solution.problem.claim, solution.pinned
    if not (solution.period.constrained or claim.exercise_times[:1] == (0.0,)):
        return np.zeros(len(positions), bool)
    payoff, before = claim.payoff(spots), solution.mesh.line.nodes[1:-1].searchsorted(positions)
    exercised: Flags = (payoff > 0) & ((values <= payoff) | (pinned[before] & pinned[before + 1]))
    return exercised


def table_of(frame: Frame, today: Period, spots: Floats, in_x: Floats, in_expiry: Floats, parameters: int) -> Floats:
    """From w, w_x and w_xx, (3, spots), and the derivative of w in the time to expiry, each times the numeraire.

    Rho is a plain European's. Vega and the columns for the `parameters` are left at zero.
    """
    claim = frame.claim
    rate, dividend_yield = claim.rate.forwards[0], claim.dividend_yield.forwards[0]
    # Today's period ran on its mean rate, and a moving frame carries the spot along.
    speed = float(rate - dividend_yield + frame.peak_speed) * frame.moving
    terms = float(rate - today.rate), speed, float(claim.expiry)
    return _table(spots, np.ascontiguousarray(in_x), np.ascontiguousarray(in_expiry), frame.tilt, terms, parameters)


@kernel
def _table(
    spots: Floats, in_x: Floats, in_expiry: Floats, tilt: int, terms: tuple[float, float, float], parameters: int
) -> Floats:
    (extra_rate, drift, expiry), table = terms, np.zeros((len(spots), COLUMNS + parameters))
    for row, spot in enumerate(spots):
        value, slope = in_x[0, row], in_x[1, row] + tilt * in_x[0, row]
        table[row, VALUE], table[row, DELTA] = value, slope / spot
        table[row, GAMMA] = (in_x[2, row] + (2 * tilt - 1) * in_x[1, row]) / spot**2
        table[row, THETA] = extra_rate * value - drift * slope - in_expiry[row]
        table[row, RHO] = expiry * (slope - value)
    return table


def exercise_rows(table: Floats, claim: Claim, spots: Floats, exercised: Flags) -> None:
    """Where the holder exercises today, the readings are the payoff's."""
    if exercised.any():
        table[exercised] = 0.0
        table[exercised, VALUE], table[exercised, DELTA] = claim.payoff(spots[exercised]), claim.payoff.slope
