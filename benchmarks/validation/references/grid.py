"""A vanilla under a local volatility by plain finite differences, extrapolated from three grids."""

import math

import numba
import numpy as np
from scipy.interpolate import RegularGridInterpolator

from benchmarks.draws import Body
from benchmarks.validation.references.lognormal import side_of
from benchmarks.validation.references.reference import Known, Reference

_COARSEST_CELLS = 60  # to a deviation
_COARSEST_STEPS = 60
_REACH = 6.0  # deviations at the greatest volatility
_BUMP = 2e-3


def vanilla(body: Body) -> Reference:
    """The uncertainty is the change in the extrapolation, and a tenth of its correction."""
    coarse, middle, fine = (_readings(body, 2**level) for level in range(3))
    best, rough = fine + (fine - middle) / 3, middle + (middle - coarse) / 3
    doubts = np.abs(best - rough) + np.abs(best - fine) / 10
    best[-2:] = rough[-2:]  # vega and rho are bumps, on the two coarser grids alone
    doubts[-2:] = np.abs(middle - coarse)[-2:] + 1e-3 * np.abs(rough[-2:])
    names = ("price", "delta", "gamma", "theta", "vega", "rho")
    return dict(zip(names, map(Known, best.tolist(), doubts.tolist()), strict=True))


def _readings(body: Body, fineness: int) -> np.ndarray:
    market, terms, model = body["market"], body["instrument"], body["model"]
    spot, expiry, vols = market["spot"], terms["expiry"], np.array(model["vols"])
    step = np.median(vols) * math.sqrt(expiry) / _COARSEST_CELLS
    gap = math.log(terms["strike"] / spot)
    step = abs(gap) / max(round(abs(gap) / step), 1) / fineness  # both the spot and the strike are nodes
    reach = _REACH * vols.max() * math.sqrt(expiry) + abs(market["rate"] - market["dividend_yield"]) * expiry
    centre = math.ceil(reach / step)
    spots = spot * np.exp(step * np.arange(-centre, centre + 1))
    rows = np.array([np.interp(spots, model["spots"], row) for row in vols])
    left = expiry * np.linspace(0, 1, _COARSEST_STEPS * fineness + 1) ** 2
    dates = (expiry - left).clip(model["times"][0], model["times"][-1])
    surface = RegularGridInterpolator([model["times"]], rows)(dates[:, None])
    payoff = np.maximum(side_of(terms) * (spots - terms["strike"]), 0.0)

    def solved(vol: float = 0.0, rate: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        rates = market["rate"] + rate, market["dividend_yield"]
        order = slice(None, None, side_of(terms))  # so that exercise lies at the end
        variances = (surface[:, order] + vol) ** 2
        found = _march(payoff[order].copy(), variances, left, side_of(terms) * step, *rates, "exercise" in terms)
        return found[0][order], found[1][order]

    values, in_expiry = solved()
    down, price, up = values[centre - 1 : centre + 2]
    slope, bend = (up - down) / (2 * step), (up - 2 * price + down) / step**2
    vega = rho = 0.0
    if fineness < 4:
        vega = (solved(vol=_BUMP)[0] - solved(vol=-_BUMP)[0])[centre] / (2 * _BUMP)
        rho = (solved(rate=_BUMP)[0] - solved(rate=-_BUMP)[0])[centre] / (2 * _BUMP)
    return np.array([price, slope / spot, (bend - slope) / spot**2, -in_expiry[centre], vega, rho])


@numba.njit
def _march(payoff, variances, times, step, rate, dividend_yield, american):
    """BDF2, with Brennan and Schwartz's sweep for exercise. The ends keep the payoff, as no path gets there."""
    values, earlier, history = payoff.copy(), payoff.copy(), payoff.copy()
    uppers, loads, shift = np.zeros(len(payoff)), payoff.copy(), 0.0
    for index in range(1, len(times)):
        length = times[index] - times[index - 1]
        ratio = length / (times[index - 1] - times[index - 2]) if index > 2 else 0.0
        shift = (1 + 2 * ratio) / ((1 + ratio) * length)
        for node in range(1, len(payoff) - 1):
            history[node] = ((1 + ratio) * values[node] - ratio**2 / (1 + ratio) * earlier[node]) / length
            diffusion = variances[index, node] / (2 * step**2)
            drift = (rate - dividend_yield - variances[index, node] / 2) / (2 * step)
            pivot = shift + rate + 2 * diffusion - (diffusion - drift) * uppers[node - 1]
            uppers[node] = (diffusion + drift) / pivot
            loads[node] = (history[node] + (diffusion - drift) * loads[node - 1]) / pivot
        for node in range(len(payoff) - 2, 0, -1):
            earlier[node] = values[node]
            values[node] = loads[node] + uppers[node] * values[node + 1]
            if american:
                values[node] = max(values[node], payoff[node])
    return values, shift * values - history
