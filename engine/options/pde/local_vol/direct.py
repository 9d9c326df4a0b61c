"""The first rung of `pde` for a vanilla with flat rates and no cash dividend, as one kernel.

That rung usually meets the default tolerance, in less time than the interpreter takes to describe the contract. The
steps are those of `pde.method`, with what `domain`, `rollback` and `greeks` do written out for this one case.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.fem.grading import anchored_vertices
from engine.fem.line import probes_around
from engine.jit import kernel
from engine.models import black, local_vol
from engine.options.analytic.implied_vol import implied_vol
from engine.options.greek_aims import GREEK_COUNT, Spread, default_tolerances, per_value_error
from engine.options.pde.beside_boundary import DEEP, LAST_STEPS, ROUNDING, tangent_shares
from engine.options.pde.domain import FINEST, LARGEST_CHANCE
from engine.options.pde.local_vol import direct_solves, meshes, steps, tuning
from engine.options.pde.local_vol.direct_solves import FULL, HALF, LOWER, NODES, PAYOFFS, QUARTER, SPOTS
from engine.options.pde.local_vol.free_boundary import NO_BOUNDARY, expected_boundary, is_swept, resting_errors
from engine.options.pde.problem import slack_for
from engine.options.query import COLUMNS, DELTA, ERROR, FIGURES, GAMMA, GREEK_ERRORS, IMPLIED_VOL, VALUE, VEGA
from engine.solvers.richardson import worst_errors

Contract = tuple[float, float, float, float, float, float]  # spot, strike, side, expiry, rate, dividend yield

# Of a rate times the expiry, and of the surface's nodes. More take so long that the general path's set-up is no cost.
_MOST_GROWTH, _MOST_VOLS = 5.0, 2000
_FINER = 3, 1  # levels in x and in time


@kernel
def first_rung(
    times: Floats, grid_spots: Floats, vols: Floats, contract: Contract, american: bool, tolerance: float, finer: bool
) -> tuple[Floats, int, int, bool]:
    """A row of `engine.options.direct`, the nodes, the steps, and whether the Greeks meet their default aims.

    The error is infinite if this path will not do. A `finer` rung is for whatever the first one leaves too rough.
    """
    spot, strike, side, expiry, rate, dividend_yield = contract
    spot, grid_spots, tolerance = spot / strike, grid_spots / strike, tolerance / strike
    aim, carry, tilt = max(tolerance, FINEST), (rate - dividend_yield) * expiry, int(side > 0)
    kinks, kink_times = local_vol.kinks_of(times, grid_spots, vols)
    peak, spread, greatest = local_vol.three_deviations(times, grid_spots, vols, spot, expiry)
    lowest, highest, domain_error = _reach(spot, carry, rate * expiry, greatest, tuning.DOMAIN_SHARE * aim)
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
        return np.full(FIGURES, math.inf), 0, 0, False
    if constrained and is_swept(side, carry, spread):
        return np.full(FIGURES, math.inf), 0, 0, False

    # As in `scheme._tuning_for`, which must stay plain Python so that a refit can replace the tables.
    own = tuning.KINKED if constrained else tuning.SMOOTH
    if len(kinks) or len(kink_times):
        own = tuning.KINKED_AND_ROUGH if constrained else tuning.ROUGH
    scale, (level, time) = meshes.scale_at_spots(peak, constrained), own.first_levels
    level, time = level + _FINER[0] * finer, time + _FINER[1] * finer
    boundary = NO_BOUNDARY
    if constrained:
        boundary = expected_boundary(side, expiry, max(spread, meshes.NARROWEST), rate, dividend_yield)
    foci = meshes.foci_of(width, (offset - carry, 0.0), kinks[:0], boundary, positions, scale)
    vertices, degrees = anchored_vertices(anchors, foci, level), own.degrees
    grids, states, pins = direct_solves.at_expiry(vertices, degrees, (side, side, -side, 0.0), tilt)
    obstacles = np.empty((2, pins.shape[1] * constrained))
    for line, node in np.ndindex(obstacles.shape):
        is_eligible = grids[PAYOFFS, line, node] > 0 and side * (dividend_yield * grids[SPOTS, line, node] - rate) > 0
        obstacles[line, node] = grids[PAYOFFS, line, node] if is_eligible else -np.inf
    coarsest = steps.coarsest_steps(spread, aim)
    span = expiry, steps.steps_in(expiry, expiry, rate, dividend_yield, coarsest), time
    equation = 2.0 * tilt - 1, drift, rate - tilt * drift, 1.0 - tilt
    surface, mesh_and_states = (times, grid_spots, vols, kink_times), (vertices, degrees, grids, states, pins)
    slack = min(tuning.ITERATION_SHARE * aim, slack_for(expiry * max(abs(rate), abs(dividend_yield)), spread))
    taken = direct_solves.advance(surface, mesh_and_states, obstacles, equation, span, slack)
    probes = probes_around(vertices, positions)[0]
    changes = (pins[FULL, 1:] != pins[FULL, :-1]).nonzero()[0]
    edges = (grids[NODES, 0][changes] + grids[NODES, 0][changes + 1]) / 2
    distance, element = _to_boundary(edges, vertices, positions[0])
    exercised = pins[FULL, min(int(np.searchsorted(grids[NODES, 0], positions[0])), pins.shape[1] - 1)]
    # As in `surely_exercised`, with an element more in place of its look at the lower degree's edge.
    beside = element + max(element, DEEP * peak) if exercised else tuning.HARD_WITHIN * peak
    if distance < max(beside, element, probes.max() - probes.min(), LAST_STEPS * spread / taken):
        return np.full(FIGURES, math.inf), 0, 0, False
    spots = spot * np.exp(probes - probes[0])
    values, tables = direct_solves.read(mesh_and_states, kinks, probes, spots, tilt, offset / expiry)
    in_x = own.in_x * np.abs(values[HALF] - values[LOWER]).max()
    if boundary.stillness:
        edge = edges[np.abs(edges - boundary.end).argmin()] if len(edges) else boundary.end
        in_x += tuning.RESTING * resting_errors(boundary, edge, vertices, degrees[0], positions)[0]
    in_time = worst_errors(values[FULL], values[HALF], values[QUARTER], coarsest << time, own.in_time)[0]
    error = math.exp(tilt * positions[0]) * (in_x**own.norm + in_time**own.norm) ** (1 / own.norm) + domain_error
    error += constrained * tuning.SLACK_SHARE * tolerance
    readings, errors = _answer(tables, spots, tilt, own.for_greeks)
    share = tangent_shares(np.full(1, distance), np.full(1, element / degrees[0]), spread)[0]
    errors[VEGA - DELTA :] += share * np.abs(readings[VEGA:])
    if exercised:
        readings[:], errors[:] = 0.0, 0.0
        readings[VALUE], readings[DELTA] = side * (spot - 1), side
        error = ROUNDING * max(spot, 1.0)
    if error > own.aim * tolerance:
        return np.full(FIGURES, math.inf), 0, 0, False
    by_expiry = Spread(spread, carry, expiry)
    errors += error * per_value_error(by_expiry, spots[:1])[0]
    allowed = default_tolerances(by_expiry, False, spots[:1], readings[DELTA:].reshape(1, -1))[0]
    sigma = vols[0, 0] if vols.size == 1 else 0.0
    return (
        _row(contract, american, readings, error, errors, sigma),
        pins.shape[1],
        taken,
        bool((errors <= allowed).all()),
    )


@kernel
def _to_boundary(edges: Floats, vertices: Floats, position: float) -> tuple[float, float]:
    """The distance to the nearest edge of the exercise region, and the width of the element there."""
    if not len(edges):
        return math.inf, 1.0
    edge = edges[np.abs(edges - position).argmin()]
    after = min(max(int(np.searchsorted(vertices, edge)), 1), len(vertices) - 1)
    return abs(edge - position), vertices[after] - vertices[after - 1]


@kernel
def _answer(tables: Floats, spots: Floats, tilt: int, safeties: tuple[float, float]) -> tuple[Floats, Floats]:
    """The readings at the first of the probes' spots, and the Greeks' errors, as `greek_errors` has them."""
    readings, errors = tables[FULL, 0] + (tables[FULL, 0] - tables[HALF, 0]) / 3, np.zeros(GREEK_COUNT)
    readings[GAMMA] = np.maximum(tables[FULL, 0, GAMMA], 0.0)
    for column in range(DELTA, COLUMNS):
        weights = (spots / spots[0]) ** ((column if column <= GAMMA else 0) - tilt)
        in_x = np.abs(weights * (tables[HALF, :, column] - tables[LOWER, :, column])).max()
        in_time = np.abs(weights * (tables[FULL, :, column] - tables[HALF, :, column])).max()
        errors[column - DELTA] = safeties[0] * in_x + safeties[1] * in_time
    return readings, errors


@kernel
def _row(contract: Contract, american: bool, readings: Floats, error: float, errors: Floats, sigma: float) -> Floats:
    """In money. An American is at least the European at `sigma`."""
    spot, strike, side, expiry, rate, dividend_yield = contract
    row, units = np.empty(FIGURES), np.array([strike, 1.0, 1 / strike, strike, strike, strike])
    for column in range(COLUMNS):
        row[column] = units[column] * readings[column] + 0.0  # the sum turns -0.0 into 0.0
    for greek in range(GREEK_COUNT):
        row[GREEK_ERRORS + greek] = units[DELTA + greek] * errors[greek]
    forward, discounted = spot / strike * math.exp((rate - dividend_yield) * expiry), strike * math.exp(-rate * expiry)
    floor = max(side * (forward - 1), 0.0)
    if american:
        floor += forward * black.time_value(-math.log(forward), sigma * math.sqrt(expiry))
    row[VALUE], row[ERROR], row[IMPLIED_VOL] = np.maximum(row[VALUE], discounted * floor), strike * error, math.nan
    if side * row[DELTA] < 0:
        row[DELTA] = 0.0
    if american:
        payoff = max(side * (spot - strike), 0.0)
        row[VALUE] = payoff if row[VALUE] <= payoff + ROUNDING * max(spot, strike) else row[VALUE]
    else:
        row[IMPLIED_VOL] = implied_vol(row[VALUE] / discounted, row[ERROR] / discounted, forward, side, expiry)
    return row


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
