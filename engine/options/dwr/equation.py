"""A European claim as an equation in the log of the spot and the time to expiry."""

from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.fem.slabs.slab import LineEquation
from engine.options.pde.local_vol.problem import LineProblem


def equation_of(problem: LineProblem) -> LineEquation:
    """No slab may straddle a change of the rates."""
    frame, claim = problem.frame, problem.frame.claim

    def coefficients(times: Floats, points: Floats) -> tuple[Floats, Floats, float]:
        dates = claim.expiry - times
        rate, dividend_yield = (curve.average(dates[0], dates[0]) for curve in (claim.rate, claim.dividend_yield))
        volatility, slope = problem.model.sample(dates, np.exp(points))
        diffusion, drift = volatility**2 / 2, rate - dividend_yield
        return diffusion, volatility * slope + (1 - 2 * frame.tilt) * diffusion - drift, rate - frame.tilt * drift

    @cache
    def ends(time: float) -> Floats:
        return frame.end_values(claim.expiry - time)

    return LineEquation(coefficients, lambda points: frame.payoff(points, claim.expiry), ends)


def base_times(problem: LineProblem, *others: float) -> Floats:
    """Times to expiry at which a coefficient bends or jumps, and those of any other dates."""
    claim = problem.frame.claim
    dates = [*problem.model.kink_times, *others]
    for curve in (claim.rate, claim.dividend_yield):
        dates += curve.changes_before(claim.expiry)
    times = np.unique(claim.expiry - np.clip([0.0, claim.expiry, *dates], 0.0, claim.expiry))
    return times[np.diff(times, append=np.inf) > 1e-12 * claim.expiry]
