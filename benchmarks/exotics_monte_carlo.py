"""A compiled Monte Carlo of the dated contracts under Heston, by Andersen's quadratic-exponential scheme.

A path takes 24 steps a year, or one a date if that is more, and stops once its contract has ended.
"""

import math

import numba
import numpy as np

from benchmarks.draws import Body

STEPS_PER_YEAR = 24
_NOTE, _BARRIER, _TOUCH, _ASIAN, _ASSET = range(5)
_KINDS = {"autocallable": _NOTE, "barrier": _BARRIER, "touch": _TOUCH, "asian": _ASIAN, "digital": _ASSET}


def simulate(body: Body, dates: int, paths: int, seed: int) -> tuple[float, float]:
    """The mean and one path's deviation, for `dates` even dates.

    Barriers knock out with no rebate, a touch is a continuous upper one paid at expiry, and a note has memory and
    knocks in at expiry.
    """
    market, model, terms = body["market"], body["model"], body["instrument"]
    side = 1.0 if terms.get("right") == "call" else -1.0
    levels = [terms.get("strike", 0), side, terms.get("lower", 0), terms.get("upper", math.inf)]
    if terms["type"] == "autocallable":
        shares = (terms[name] * terms["reference"] for name in ("autocall_level", "coupon_level", "knock_in_level"))
        levels = [*shares, terms["reference"], terms["coupon"], terms["notional"]]
    values = _present_values(
        np.random.default_rng(seed),
        paths,
        _KINDS[terms["type"]],
        np.array(levels, float),
        tuple(float(market[name]) for name in ("spot", "rate", "dividend_yield")),
        tuple(float(model[name]) for name in ("v0", "kappa", "theta", "sigma", "rho")),
        terms["expiry"] / dates,
        dates,
        math.ceil(STEPS_PER_YEAR * terms["expiry"] / dates),
    )
    return float(values.mean()), float(values.std())


@numba.njit(fastmath={"contract", "reassoc", "arcp"}, error_model="numpy")
def _present_values(random, paths, kind, levels, market, model, gap, dates, substeps):
    spot, rate, dividend_yield = market
    v0, kappa, theta, sigma, rho = model
    step = gap / substeps
    decay = math.exp(-kappa * step)
    spread_slope = sigma**2 * decay * (1 - decay) / kappa
    spread_floor = theta * sigma**2 * (1 - decay) ** 2 / (2 * kappa)
    drift, pull = (rate - dividend_yield - rho * kappa * theta / sigma) * step, kappa * rho / sigma - 0.5
    discounts = np.exp(-rate * gap * np.arange(1, dates + 1))
    values = np.zeros(paths)
    lower, upper = np.log(levels[2] / spot), np.log(levels[3] / spot)
    for path in range(paths):
        x, variance, total, owed, survival = 0.0, v0, 0.0, 0, 1.0
        for date in range(dates):
            for _ in range(substeps):
                mean = theta + (variance - theta) * decay
                ratio = (spread_slope * variance + spread_floor) / mean**2
                if ratio <= 1.5:
                    square = 2 / ratio - 1 + math.sqrt(2 / ratio * (2 / ratio - 1))
                    later = mean / (1 + square) * (math.sqrt(square) + random.standard_normal()) ** 2
                else:
                    atom, uniform = (ratio - 1) / (ratio + 1), random.random()
                    later = 0.0 if uniform <= atom else mean / (1 - atom) * math.log((1 - atom) / (1 - uniform))
                integrated = (variance + later) * step / 2
                noise = math.sqrt((1 - rho**2) * integrated) * random.standard_normal()
                move = drift + pull * integrated + rho / sigma * (later - variance) + noise
                if kind == _TOUCH:  # by a Brownian bridge
                    survival *= -math.expm1(-2 * max((upper - x) * (upper - x - move), 0.0) / (integrated + 1e-300))
                x += move
                variance = later
            if survival == 0 or (kind == _BARRIER and not lower < x < upper):
                survival = 0.0
                break
            if kind == _ASIAN:
                total += spot * math.exp(x)
            elif kind == _NOTE:
                now, owed = spot * math.exp(x), owed + 1
                if now >= levels[1]:
                    total += discounts[date] * owed * levels[4]
                    owed = 0
                if date == dates - 1 or now >= levels[0]:
                    total += discounts[date] * (min(now / levels[3], 1.0) if now <= levels[2] else 1.0)
                    break
        last = total / dates if kind == _ASIAN else spot * math.exp(x)
        gain = max(levels[1] * (last - levels[0]), 0.0)
        if kind == _NOTE:
            values[path] = levels[5] * total
        else:
            paid = 1 - survival if kind == _TOUCH else last * (gain > 0) if kind == _ASSET else survival * gain
            values[path] = discounts[-1] * paid
    return values
