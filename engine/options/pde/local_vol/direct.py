"""The first rung of `pde` for a vanilla with flat rates and no cash dividend, as one kernel.

That rung usually meets the default tolerance, in less time than the interpreter takes to describe the contract. The
steps are those of `pde.method`, with what `domain`, `rollback` and `greeks` do written out for this one case.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.fem.grading import anchored_vertices
from engine.jit import kernel
from engine.models import black, local_vol
from engine.options.analytic.implied_vol import implied_vol
from engine.options.pde.domain import DOMAIN_SHARE, FINEST, LARGEST_CHANCE
from engine.options.pde.local_vol import direct_solves, meshes, steps, tuning
from engine.options.pde.local_vol.direct_solves import (
    BEND,
    FULL,
    IN_EXPIRY,
    LEVEL,
    NODES,
    PAYOFFS,
    RHO,
    SLOPE,
    SPOTS,
    UNEXTRAPOLATED,
    VEGA,
    read,
)

Contract = tuple[float, float, float, float, float, float]  # spot, strike, side, expiry, rate, dividend yield
Row = tuple[float, float, float, float, float, float, float, float]

# Of a rate times the expiry, and of the surface's nodes. More take so long that the general path's set-up is no cost.
_MOST_GROWTH, _MOST_VOLS = 5.0, 2000


@kernel
def first_rung(
    times: Floats, grid_spots: Floats, vols: Floats, contract: Contract, american: bool, tolerance: float
) -> tuple[Row, int, int]:
    """A row of `engine.options.direct`, the nodes and the steps. The error is infinite if this path will not do."""
    spot, strike, side, expiry, rate, dividend_yield = contract
    spot, grid_spots, tolerance = spot / strike, grid_spots / strike, tolerance / strike
    aim, carry, tilt = max(tolerance, FINEST), (rate - dividend_yield) * expiry, int(side > 0)
    kinks, kink_times = local_vol.kinks_of(times, grid_spots, vols)
    peak, spread, greatest = local_vol.three_deviations(times, grid_spots, vols, spot, expiry)
    lowest, highest, domain_error = _reach(spot, carry, rate * expiry, greatest, DOMAIN_SHARE * aim)
    left, right = lowest + min(carry, 0.0), highest + max(carry, 0.0)
    constrained = american and _pays(contract, max(left, 0.0) if tilt else min(right, 0.0), right if tilt else left)
    offset, drift = (0.0, rate - dividend_yield) if constrained or len(kinks) else (carry, 0.0)
    if offset:  # the frame moves with the forward
        left, right = lowest + carry, highest + carry
    width, positions = max(peak, meshes.NARROWEST), np.full(1, math.log(spot) + offset)
    anchors = meshes.anchors_of(left, right, width, kinks)
    aim /= spot if tilt else 1.0
    is_smooth = not left < 0 < right or 0.0 in anchors
    if not is_smooth or vols.size > _MOST_VOLS or expiry * max(abs(rate), abs(dividend_yield)) > _MOST_GROWTH:
        return (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, math.inf, 0.0), 0, 0

    scale, (level, time) = meshes.scale_at_spots(peak, constrained), tuning.FIRST_LEVELS[int(constrained)]
    foci = meshes.foci_of(width, (offset - carry, 0.0), kinks[:0], side * constrained, positions, scale)
    vertices, degrees = anchored_vertices(anchors, foci, level), tuning.DEGREES[int(constrained)]
    grids, states, pins = direct_solves.at_expiry(vertices, degrees, (side, side, -side, 0.0), tilt)
    obstacles = np.empty((2, pins.shape[1] * constrained))
    for line, node in np.ndindex(obstacles.shape):
        is_eligible = grids[PAYOFFS, line, node] > 0 and side * (dividend_yield * grids[SPOTS, line, node] - rate) > 0
        obstacles[line, node] = grids[PAYOFFS, line, node] if is_eligible else -np.inf
    coarsest = steps.coarsest_steps(spread, aim)
    span = expiry, steps.steps_in(expiry, expiry, rate, dividend_yield, coarsest), time
    equation = 2.0 * tilt - 1, drift, rate - tilt * drift, 1.0 - tilt
    surface, mesh_and_states = (times, grid_spots, vols, kink_times), (vertices, degrees, grids, states, pins)
    taken = direct_solves.advance(surface, mesh_and_states, obstacles, equation, span, tuning.ITERATION_SHARE * aim)
    safety, slack = tuning.SAFETIES[int(constrained)], constrained * tuning.SLACK_SHARE * tolerance
    rest = domain_error + slack
    found, parts, fixed = read(mesh_and_states, kinks, positions, tilt, coarsest << time, safety, rest)
    after = min(max(np.searchsorted(grids[NODES, 0], positions[0]), 1), pins.shape[1] - 1)
    payoff, is_pinned = side * (spot - 1), pins[FULL, after - 1] and pins[FULL, after]
    exercised = constrained and payoff > 0 and (found[UNEXTRAPOLATED, 0] <= payoff or is_pinned)
    error, sigma = parts[0, 0] + parts[1, 0] + fixed[0], vols[0, 0] if vols.size == 1 else 0.0
    return _row(contract, american, exercised, found, offset / expiry, error, sigma), pins.shape[1], taken


@kernel
def _row(
    contract: Contract, american: bool, exercised: bool, found: Floats, speed: float, error: float, sigma: float
) -> Row:
    """From the readings, in a frame that moves at `speed`. An American is at least the European at `sigma`."""
    spot, strike, side, expiry, rate, dividend_yield = contract
    value, tilt, payoff = strike * found[LEVEL, 0], 1.0 if side > 0 else 0.0, max(side * (spot - strike), 0.0)
    slope, bend = strike * found[SLOPE, 0] + tilt * value, strike * (found[BEND, 0] + side * found[SLOPE, 0])
    theta, rho, vega = -speed * slope - strike * found[IN_EXPIRY, 0], strike * found[RHO, 0], strike * found[VEGA, 0]
    if exercised:
        value, slope, bend, theta, rho, vega = payoff, side * spot, 0.0, 0.0, 0.0, 0.0
    forward, discounted = spot / strike * math.exp((rate - dividend_yield) * expiry), strike * math.exp(-rate * expiry)
    floor = max(side * (forward - 1), 0.0)
    if american:
        floor += forward * black.time_value(-math.log(forward), sigma * math.sqrt(expiry))
    price, volatility = np.maximum(value, discounted * floor), math.nan
    if american:
        price = np.maximum(price, payoff)
    else:
        volatility = implied_vol(price / discounted, strike * error / discounted, forward, side, expiry)
    delta, gamma = slope / spot + 0.0, np.maximum(bend, 0.0) / spot**2 + 0.0  # the sums turn -0.0 into 0.0
    return price + 0.0, delta, gamma, theta + 0.0, vega + 0.0, rho + 0.0, strike * error, volatility


@kernel
def _reach(spot: float, carry: float, interest: float, deviation: float, error: float) -> tuple[float, float, float]:
    """The least and the greatest log of the spot over its growth, and the error of cutting the domain there."""
    margin, at_stake = min(abs(carry) / 2, 1.0), math.exp(max(-interest, 0.0))
    chance, below = min(error / 3 / at_stake, LARGEST_CHANCE), math.log(spot) - margin
    fall, rise = local_vol.reach_of(deviation, chance)
    lowest = max(below - max(fall, meshes.NARROWEST), math.log(chance) + min(below, 0.0) - max(carry, 0.0))
    return lowest, math.log(spot) + margin + max(rise, meshes.NARROWEST), 3 * chance * at_stake


@kernel
def _pays(contract: Contract, near: float, far: float) -> bool:
    """Whether exercise can pay between the two log-spots that bound the money."""
    _, _, side, _, rate, dividend_yield = contract
    gains = side * (dividend_yield * math.exp(near) - rate), side * (dividend_yield * math.exp(far) - rate)
    return side * far > 0 and max(gains) > 0
