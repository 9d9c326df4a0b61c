"""What early exercise and cash dividends add to the Europeans of Dupire's equation, for all the strikes of an expiry.

The units and the events are those of `engine.calibration.lattice`. A local volatility can be too high in the wings for
its explicit steps, so these are implicit, and all the strikes share their factors.
"""

import math

import numpy as np

from engine.arrays import Flags, Floats
from engine.calibration.contracts import Contracts
from engine.calibration.lattice import Path, before_dividend, path_to, take_if_more
from engine.calibration.quotes import by_expiry
from engine.context import Context
from engine.jit import kernel
from engine.models.local_vol import sample_surface
from engine.schema.models import LocalVol

_STEPS = 40  # of the coarser of two marches
_SPACING = 0.025  # of the nodes, in asinh(log X / deviation)
_REACH = 5.0  # deviations beyond the strikes


def premiums(model: LocalVol, contracts: Contracts, vols: Floats, wanted: Flags, context: Context) -> Floats:
    """In money, at the wanted contracts. `vols` are the model's European volatilities."""
    surface = [np.array(table, float) for table in (model.times, model.spots, model.vols)]
    places = np.flatnonzero(wanted)
    added = np.empty(len(places))
    for expiry, own in by_expiry(contracts.quotes.expiry[places]):
        context.checkpoint(float(np.mean(contracts.quotes.expiry[places] < expiry)))
        at = places[own]
        path = path_to(expiry, contracts.carry, _STEPS)
        levels = _levels(contracts.log_strike[at], vols[at] * math.sqrt(expiry))
        spots = contracts.forward[at[0]] * np.outer(path.forwards[1:] + path.dividends[1:], levels)
        variances = _variances(surface[0], surface[1], surface[2], path.times, spots)
        terms = np.exp(contracts.log_strike[at]), contracts.side[at], contracts.quotes.american[at]
        fine = _march(path, levels, variances, *terms, 1)
        coarse = _march(path, levels, variances[::2] + variances[1::2], *terms, 2)
        added[own] = contracts.unit[at] * (2 * fine - coarse)
    return added


def _levels(log_strikes: Floats, deviations: Floats) -> Floats:
    """X at the nodes, crowded towards the middle one, which is 1."""
    scale = max(float(deviations[np.abs(log_strikes).argmin()]), 1e-6)
    reach = min((np.abs(log_strikes) + _REACH * deviations).max(), 25.0)
    count = math.ceil(math.asinh(max(reach / scale, _REACH)) / _SPACING)
    levels: Floats = np.exp(scale * np.sinh(_SPACING * np.arange(-count, count + 1)))
    return levels


@kernel
def _variances(grid_times: Floats, grid_spots: Floats, vols: Floats, times: Floats, spots: Floats) -> Floats:
    """Accrued over each step, at its row of spots."""
    variances = np.empty(spots.shape)
    for step in range(len(spots)):
        middle = np.full(1, (times[step] + times[step + 1]) / 2)
        sampled = sample_surface(grid_times, grid_spots, vols, middle, spots[step])
        for node in range(spots.shape[1]):
            variances[step, node] = sampled[0, 0, node] ** 2 * (times[step + 1] - times[step])
    return variances


@kernel
def _factors(levels: Floats, variances: Floats) -> Floats:
    """(steps, 3, nodes): of backward Euler's matrix, the weights of the nodes below and above, and 1 / pivot."""
    factors = np.zeros((len(variances), 3, len(levels)))
    factors[:, 2] = 1.0
    for step in range(len(variances)):
        below, above, scales = factors[step, 0], factors[step, 1], factors[step, 2]
        for node in range(1, len(levels) - 1):
            diffusion = variances[step, node] * levels[node] ** 2 / (levels[node + 1] - levels[node - 1])
            down = diffusion / (levels[node] - levels[node - 1])
            up = diffusion / (levels[node + 1] - levels[node])
            scales[node] = 1 / (1 + down + up - down * above[node - 1])
            below[node] = down * scales[node]
            above[node] = up * scales[node]
    return factors


@kernel
def _march(
    path: Path, levels: Floats, variances: Floats, strikes: Floats, sides: Floats, american: Flags, stride: int
) -> Floats:
    """Each option less its plain European. Exercise is by Ikonen and Toivanen's splitting."""
    factors = _factors(levels, variances)
    added = np.empty(len(strikes))
    for index in range(len(strikes)):
        strike = strikes[index]
        side = sides[index]
        plain = np.zeros(len(levels))
        take_if_more(plain, levels, side, -side * strike)
        values = plain.copy()
        pushes = np.zeros(len(levels))  # the constraint's multiplier, per year
        for step in range(len(path.times) - 1, 0, -stride):
            if path.dividends[step] > 0:
                before_dividend(values, levels, path, step, strike, side, american[index])
                pushes[:] = 0.0
            span = path.times[step] - path.times[step - stride]
            for node in range(len(levels)):
                values[node] += span * pushes[node]
            _solve_both(factors[step // stride - 1], values, plain)
            slope = side * path.forwards[step - stride] * path.accruals[step - stride]
            cash = -side * strike * path.accruals[step - stride]
            for node in range(len(levels) if american[index] else 0):
                free = values[node] - span * pushes[node]
                values[node] = max(free, slope * levels[node] + cash)
                pushes[node] = (values[node] - free) / span
        added[index] = values[len(levels) // 2] - plain[len(levels) // 2]
    return added


@kernel
def _solve_both(factors: Floats, first: Floats, second: Floats) -> None:
    """In place. Each sweep waits on its last node, so two cost as much as one."""
    for node in range(1, len(first) - 1):
        first[node] = first[node] * factors[2, node] + factors[0, node] * first[node - 1] + 1e-200  # never subnormal
        second[node] = second[node] * factors[2, node] + factors[0, node] * second[node - 1] + 1e-200
    for node in range(len(first) - 2, 0, -1):
        first[node] += factors[1, node] * first[node + 1]
        second[node] += factors[1, node] * second[node + 1]
