"""Heston's American put on a stretched grid, by central differences, BDF2 and Ikonen and Toivanen's splitting."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

_X_SCALE, _V_SCALE = 0.05, 0.02  # within which the nodes are about evenly spaced
_X_REACH, _V_END = 0.85, 0.8  # which suit a few months at an equity's volatility


def american_put(spot, strike, expiry, rate, model, fineness):
    """`fineness` cells lie between 0 and v0, and twice as many between the spot and the strike."""
    start = np.log(spot / strike)
    x_step = np.arcsinh(abs(start) / _X_SCALE) / (2 * fineness)
    half = int(np.arcsinh(_X_REACH / _X_SCALE) / x_step)
    x = start + _X_SCALE * np.sinh(x_step * np.arange(-half, half + 1))
    v_step = np.arcsinh(model["v0"] / _V_SCALE) / fineness
    v = _V_SCALE * np.sinh(np.arange(0, np.arcsinh(_V_END / _V_SCALE), v_step))
    payoff = np.repeat(strike * np.maximum(1 - np.exp(x), 0), len(v))
    values = _rolled_back(_generator(x, v, rate, model), payoff, expiry, steps=40 * fineness)
    return values.reshape(len(x), len(v))[half, fineness]


def _rolled_back(generator, payoff, expiry, steps):
    identity, step = sparse.eye(len(payoff)), expiry / steps
    free = splu((identity - step * generator).tocsc()).solve(payoff)
    before, values, push = payoff, np.maximum(free, payoff), np.maximum(payoff - free, 0) / step
    weight = 2 * step / 3
    factors = splu((identity - weight * generator).tocsc(), permc_spec="MMD_AT_PLUS_A")
    for _ in range(steps - 1):
        free = factors.solve((4 * values - before) / 3 + weight * push)
        before, values = values, np.maximum(free - weight * push, payoff)
        push = np.maximum(push + (payoff - free) / weight, 0)
    return values


def _generator(x, v, rate, model):
    """The ends in x stand still. At those in v, only the drift acts across."""
    (in_x, twice_in_x), (in_v, twice_in_v) = _differences(x), _differences(v)
    one_sided, near, far = in_v.tolil(), v[1], v[2] - v[1]
    one_sided[0, :3] = -(2 * near + far) / near / (near + far), (near + far) / near / far, -near / far / (near + far)
    one_sided[-1, -2:] = np.array([-1, 1]) / (v[-1] - v[-2])
    noise = sparse.diags(model["sigma"] ** 2 * v / 2) @ twice_in_v
    reversion = sparse.diags(model["kappa"] * (model["theta"] - v)) @ one_sided
    with_slope = sparse.diags(rate - v / 2) + sparse.diags(model["rho"] * model["sigma"] * v) @ in_v
    inner = sparse.diags(np.pad(np.ones(len(x) - 2), 1))
    along = sparse.kron(twice_in_x, sparse.diags(v / 2)) + sparse.kron(in_x, with_slope)
    return along + sparse.kron(inner, noise + reversion - rate * sparse.eye(len(v)))


def _differences(nodes):
    """The first and the second, with empty rows at the ends."""
    left, right = np.diff(nodes)[:-1], np.diff(nodes)[1:]
    span = left + right

    def banded(below, own, above):
        return sparse.diags([np.pad(below, (0, 1)), np.pad(own, 1), np.pad(above, (1, 0))], [-1, 0, 1])

    first = banded(-right / left / span, (right - left) / left / right, left / right / span)
    return first, banded(2 / left / span, -2 / left / right, 2 / right / span)
