"""Whether a fit is near enough to the market to mark to."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.calibration.fitter import Targets
from engine.schema.calibration_result import Quality

NO_SPREAD = 0.0025  # in volatility: how near a quote with no spread must be
_MOST = 2 / 3  # of the quotes near the money
_GOOD_MISS = 0.0025  # the mean miss beyond the spread, in volatility
_FAIR_MISS = 0.004
_WIDEST = 0.05  # a wider half-spread excuses no more of a miss: it is hardly a market


class Grade(NamedTuple):
    quality: Quality
    warning: str | None


def grade(model_type: str, quoted: Targets, errors: Floats, inside: Flags, converged: bool) -> Grade:
    """`errors` are in volatility, and `inside` is false for a quote that has no spread."""
    near = _near_the_money(quoted)
    misses = np.abs(errors)
    matched = np.where(np.isnan(quoted.half_spreads), misses <= NO_SPREAD, inside)[near]
    beyond = np.maximum(misses - np.nan_to_num(quoted.half_spreads).clip(max=_WIDEST), 0.0)[near].mean()
    if matched.mean() >= _MOST and beyond <= _GOOD_MISS:
        return Grade("good" if converged else "fair", None)
    quality: Quality = "fair" if beyond <= _FAIR_MISS else "poor"
    standard = "within 0.25 points" if np.isnan(quoted.half_spreads[near]).all() else "inside their spreads"
    remedy = "Model vol_surface would fit them."
    if model_type == "vol_surface":
        remedy = (
            "No vol_surface that is smooth and free of arbitrage comes nearer. Check the spot, the dates and the "
            "exercise, and see `stale` and `arbitrage`."
        )
    elif model_type == "stochastic_local_vol":
        remedy = "See `capped`, `stale` and `arbitrage`. If a vol_surface fits them, lower fitting.mixing."
    if matched.mean() >= _MOST and np.median(np.nan_to_num(quoted.half_spreads[near])) > _WIDEST:
        remedy = "The spreads are too wide to fix a volatility; use quotes from when the market is open."
    return Grade(
        quality,
        f"The fit is {quality}: {model_type} misses the {near.sum():,} quotes near the money by "
        f"{100 * misses[near].mean():.2g} volatility points on average and {100 * misses[near].max():.2g} at worst, "
        f"and {matched.mean():.0%} are {standard}. A price under it is off the market by as much, whatever its "
        f"error estimate. {remedy}",
    )


def _near_the_money(quoted: Targets) -> Flags:
    """Within a deviation of the forward, or else the nearest of the expiry."""
    expiries, levels = quoted.at_the_money()
    rows = expiries.searchsorted(quoted.expiry).clip(max=len(expiries) - 1)
    distances = np.where(quoted.weights > 0, np.abs(quoted.log_strike) / (levels * np.sqrt(expiries))[rows], np.inf)
    nearest = np.full(len(expiries), np.inf)
    np.minimum.at(nearest, rows, distances)
    near: Flags = distances <= np.maximum(nearest[rows], 1.0)
    return near
