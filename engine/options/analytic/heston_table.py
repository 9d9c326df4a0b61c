"""Heston's calls and puts by the thousand: the integral of `fourier`, along the level contour z = u - i/2.

There the strike's factor is a pure rotation, so an expiry's strikes share every node, and cost a sine and a cosine at
each. An option that would need a leaning contour, or very many nodes, is left unpriced.
"""

import math
from typing import Any

import numpy as np

from engine.arrays import Complexes, Floats, Integers
from engine.context import Context
from engine.jit import inlined, kernel
from engine.models.heston import HestonDynamics
from engine.models.heston_transform import Parameters, exponent, fill_first_rows
from engine.options.analytic import fourier
from engine.options.analytic.contour import ANGLES, PROBES, choose_contours
from engine.options.analytic.implied_vol import implied_vol
from engine.options.contracts.claim import Claim
from engine.options.query import (
    DELTA,
    ERROR,
    FIGURES,
    GAMMA,
    GREEK_ERRORS,
    IMPLIED_VOL,
    RHO,
    THETA,
    VALUE,
    VEGA,
)
from engine.schema.packing import EXPIRY, RATE, RATE_TODAY, SIDE, SPOT, STRIKE, TERMS, TOLERANCE, YIELD, YIELD_TODAY
from engine.solvers.simd.elementary import cos_and_sin, exp_and_expm1

_LEVEL_PROBES = PROBES[: len(PROBES) // len(ANGLES)]
_VALUE_ONLY: Any = np.int64(1)  # rows of the exponent. A literal would compile it again
_GAMMA_ACCURACY = 1e-5  # relative, with half the nodes; with all of them the error is about its square
_DELTA_ERROR, _GAMMA_ERROR, _THETA_ERROR, _VEGA_ERROR, _RHO_ERROR = range(GREEK_ERRORS, FIGURES)
_MAX_NODES = 8192
_WHOLE_VECTORS = 16  # nodes
_CHUNK = 1000  # options between two checkpoints
_MIXER = np.sqrt([2.0, 3.0, 5.0, 7.0, 11.0, 13.0])  # sorting by this mix brings equal models and expiries together


def priced(terms: Floats, context: Context) -> tuple[Floats, Integers]:
    """From rows of `packing` to those of `direct`, as (13, options), and the nodes of each: 0 if it is unpriced."""
    table, nodes = np.zeros((FIGURES, len(terms))), np.zeros(len(terms), np.int64)
    order = np.einsum("ij,j", terms[:, : len(_MIXER)], _MIXER).argsort(kind="stable")
    for start in range(0, len(terms), _CHUNK):
        context.checkpoint(0.0)
        _price(terms, _LEVEL_PROBES, order[start : start + _CHUNK], table, nodes)
    return table, nodes


def values(claim: Claim, model: HestonDynamics, spots: Floats) -> tuple[Floats, Floats] | None:
    """A vanilla claim's European values and their errors, unless any is left unpriced."""
    expiry, row = claim.expiry, [*model, *[0.0] * (TERMS - len(model))]
    row[EXPIRY], row[STRIKE], row[SIDE], row[TOLERANCE] = expiry, 1.0, claim.payoff.side, math.inf
    row[RATE] = claim.rate.average(0.0, expiry)
    row[YIELD] = claim.dividend_yield.average(0.0, expiry)
    terms = np.array([row] * len(spots))
    table, nodes = np.zeros((FIGURES, len(spots))), np.zeros(len(spots), np.int64)
    terms[:, SPOT] = spots
    _price(terms, _LEVEL_PROBES, np.arange(len(spots)), table, nodes)
    return (table[VALUE], table[ERROR]) if nodes.all() else None


@kernel
def _price(terms: Floats, probes: Complexes, order: Integers, table: Floats, nodes: Integers) -> None:
    """Each run of options with one model and expiry has its step halved until all of them settle."""
    moneyness, stop = np.empty(len(order)), 0
    while stop < len(order):
        start = stop
        first = terms[order[stop]]
        extremes = np.array([np.inf, -np.inf])
        while stop < len(order) and _are_alike(first, terms[order[stop]]):
            own = terms[order[stop]]
            moneyness[stop] = math.log(own[SPOT] / own[STRIKE]) + (own[RATE] - own[YIELD]) * own[EXPIRY]
            extremes[0], extremes[1] = min(extremes[0], moneyness[stop]), max(extremes[1], moneyness[stop])
            stop += 1
        model = (first[0], first[1], first[2], first[3], first[4])
        expiry = first[EXPIRY]
        _, ends, speeds = choose_contours(probes, exponent(model, expiry, probes, _VALUE_ONLY)[0], extremes)
        step = min(fourier.FIRST_STEP, fourier.RADIANS_PER_STEP / max(speeds[0], speeds[1]))
        is_pending = True
        while is_pending and max(ends[0], ends[1]) < step * _MAX_NODES:
            rule, size, size_per_moneyness = _rule(model, expiry, step, max(ends[0], ends[1]))
            step, is_pending = step / 2, False
            for index in range(start, stop):
                if not nodes[order[index]]:
                    rounding = fourier.ROUNDING * (size + size_per_moneyness * abs(moneyness[index]))
                    if _settle(rule, rounding, moneyness[index], terms[order[index]], table[:, order[index]]):
                        nodes[order[index]] = rule.shape[2]
                    else:
                        is_pending = True


@inlined
def _are_alike(one: Floats, other: Floats) -> bool:
    differences = 0
    for term in range(EXPIRY + 1):
        differences += one[term] != other[term]
    return not differences


@kernel
def _rule(model: Parameters, expiry: float, step: float, end: float) -> tuple[Floats, float, float]:
    """The integrand at each node, and its size for rounding: a constant, and a part for each unit of |k|.

    Its pairs of rows are the exponent, its derivatives in expiry and in v0, and u with the term's amplitude.
    """
    count = (int(end / step) // _WHOLE_VECTORS + 1) * _WHOLE_VECTORS
    points = np.empty(count, np.complex128)
    rule = np.empty((4, 2, count))
    size = 0.0
    size_per_moneyness = 0.0
    for node in range(count):
        growth, _ = exp_and_expm1(node * step)
        points[node] = complex((growth - 1 / growth) / 4, -0.5)
    fill_first_rows(model, expiry, points, rule)
    for node in range(count):
        u, decay, phase = points[node].real, rule[0, 0, node], rule[0, 1, node]
        amplitude = exp_and_expm1(decay)[0] * (step if node else step / 2) / (math.pi * math.sqrt(u * u + 0.25))
        rule[3, 0, node], rule[3, 1, node] = u, amplitude
        size += amplitude * (1.5 + (abs(decay) + abs(phase)) / 6)
        size_per_moneyness += amplitude * (u + 0.5) / 6
    return rule, size, size_per_moneyness


@inlined
def _settle(rule: Floats, rounding: float, moneyness: float, terms: Floats, row: Floats) -> bool:
    """Fill the row, and say whether the rule with every other node agrees well enough."""
    level = alternating = turning = bending = bending_change = in_expiry = in_variance = 0.0
    turning_change = expiry_change = variance_change = 0.0
    for node in range(rule.shape[2]):
        u, amplitude = rule[3, 0, node], rule[3, 1, node]
        cos, sin = cos_and_sin(rule[0, 1, node] + u * moneyness)
        real, imaginary = amplitude * cos, amplitude * sin
        signed, signed_imaginary = (-real, -imaginary) if node & 1 else (real, imaginary)
        level, alternating = level + real, alternating + signed
        bending_change += (u * u + 0.25) * signed
        turning, bending = turning + u * imaginary, bending + (u * u + 0.25) * real
        in_expiry += rule[1, 0, node] * real - rule[1, 1, node] * imaginary
        in_variance += rule[2, 0, node] * real - rule[2, 1, node] * imaginary
        turning_change += u * signed_imaginary
        expiry_change += rule[1, 0, node] * signed - rule[1, 1, node] * signed_imaginary
        variance_change += rule[2, 0, node] * signed - rule[2, 1, node] * signed_imaginary
    spot, strike, side, expiry = terms[SPOT], terms[STRIKE], terms[SIDE], terms[EXPIRY]
    root = math.exp(moneyness / 2)
    discounted = strike * math.exp(-terms[RATE] * expiry)
    forward, scale = root * root, discounted * root
    price = discounted * (forward if side > 0 else 1.0) - scale * level
    slope = discounted * (forward if side > 0 else 0.0) - scale * (level / 2 - turning)  # in k
    change = scale * (abs(alternating) + rule[3, 1, -1])
    error = change + scale * rounding + fourier.ROUNDING * (abs(price) + abs(slope))
    row[DELTA] = slope / spot + 0.0
    row[GAMMA] = scale * bending / spot**2 + 0.0
    row[RHO] = expiry * (slope - price) + 0.0
    row[THETA] = terms[RATE_TODAY] * price - (terms[RATE_TODAY] - terms[YIELD_TODAY]) * slope + scale * in_expiry + 0.0
    row[VEGA] = 0.0 - 2 * math.sqrt(terms[0]) * scale * in_variance
    row[ERROR] = error
    # Gamma's integrand decays the most slowly, so it speaks for all the Greeks.
    bending_change = abs(bending_change) + rule[3, 1, -1] * rule[3, 0, -1] ** 2
    has_greeks = bending_change <= _GAMMA_ACCURACY * (abs(bending) + 1e-3 * spot / scale)
    if not (has_greeks and 2 * change <= fourier.ACCURACY * spot and error <= terms[TOLERANCE]):
        return False
    # Each Greek's integrand is larger than the price's by about as much as the Greek is than the price.
    level_error, growth = error / scale, 1 + abs(bending) / max(abs(level), 1e-300)
    slope_error = scale * (abs(turning_change) + level_error * math.sqrt(growth))
    row[_DELTA_ERROR], row[_GAMMA_ERROR] = slope_error / spot, scale * (bending_change + level_error * growth) / spot**2
    row[_THETA_ERROR] = scale * (abs(expiry_change) + level_error * (1 + abs(in_expiry)) / min(expiry, 1.0))
    row[_THETA_ERROR] += abs(terms[RATE_TODAY]) * error + abs(terms[RATE_TODAY] - terms[YIELD_TODAY]) * slope_error
    row[_VEGA_ERROR] = 2 * math.sqrt(terms[0]) * scale * (abs(variance_change) + level_error * (1 + abs(in_variance)))
    row[_RHO_ERROR] = expiry * (slope_error + error)
    row[VALUE] = max(price, discounted * max(side * (forward - 1), 0.0)) + 0.0
    row[IMPLIED_VOL] = implied_vol(row[VALUE] / discounted, error / discounted, forward, side, expiry)
    return math.isfinite(row[VALUE] + row[DELTA] + row[GAMMA] + row[THETA] + row[VEGA] + row[RHO])
